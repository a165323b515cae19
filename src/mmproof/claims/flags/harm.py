"""What the bit must never cost: data, progress, a crash or a bad page."""

from mmproof.claims.flags.cases import PATCH, did
from mmproof.claims.flags.model import CONTINUING, OnePage, PageStep
from mmproof.claims.flags.state import Deed, Did, Life, Write, is_running
from mmproof.claims.language import always, assume, eventually
from mmproof.policies.flags.separate import Flags
from mmproof.policies.flags.shared import Posted, Shared

_REVIEW = '"Re: [PATCH 1/9] readahead: introduce PG_readahead", Andrew Morton, 18 May 2007'


@always(
    "flags.no-crash",
    OnePage,
    source=PATCH,
    fails_on=(Posted,),
    holds_on=(Shared,),
)
def no_crash(policy: Flags, step: PageStep) -> bool:
    """A cache miss does not test the flags of a null page."""
    assume(step.action.name == "miss", "A reader misses the cache.")
    return not did(step, Deed.TEST_NULL_PAGE)


@always(
    "flags.no-bad-page",
    OnePage,
    source=PATCH,
    fails_on=(Posted,),
    holds_on=(Shared,),
)
def no_bad_page(policy: Flags, step: PageStep) -> bool:
    """Freeing a page never trips the allocator's check."""
    assume(step.before.life != Life.FREE and step.after.life == Life.FREE, "The page is freed.")
    return not step.each(Did)[0].bad_page


@always("flags.no-data-lost", OnePage, source=_REVIEW)
def no_data_lost(policy: Flags, step: PageStep) -> bool:
    """Reclaim never frees a page that is unsaved or under writeback."""
    assume(did(step, Deed.EVICT), "Reclaim frees the page.")
    return not step.before.unsaved and step.before.write == Write.NONE


@eventually("flags.progress", OnePage, source=_REVIEW)
def progress(policy: Flags, step: PageStep) -> tuple[str, ...]:
    """If nothing new starts, all running work ends, with the page unlocked and not in writeback."""
    page = step.after
    unsettled = is_running(page) or page.flags.locked or page.flags.writeback
    return ("the page",) if unsettled and step.action.name in (*CONTINUING, "wait") else ()
