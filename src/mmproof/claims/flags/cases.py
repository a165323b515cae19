"""The changelog's cases a to d: each as "this never happens", and in the form that is true.

A *mark* is the bit as set by readahead, and a *request* the bit as set by pageout.
"""

from mmproof.claims.flags.model import OnePage, PageStep
from mmproof.claims.flags.state import Deed, Did, Life, Saw
from mmproof.claims.language import always, assume
from mmproof.policies.flags.separate import Flags
from mmproof.policies.flags.shared import Posted

PATCH = '"mm: share PG_readahead and PG_reclaim", Fengguang Wu, 20 May 2007'


def did(step: PageStep, deed: Deed) -> bool:
    return step.each(Did)[0].deed == deed


def _is_mark_owed(step: PageStep) -> bool:
    """Only a reader may end a mark, whatever the policy itself records."""
    if step.after.life <= Life.ALLOCATED or did(step, Deed.CONSUME):
        return False
    return did(step, Deed.MARK) or step.before.flags.mark or step.after.flags.mark


def _is_request_owed(step: PageStep) -> bool:
    """No reader may end a request, whatever the policy itself records."""
    before, after = step.before.flags, step.after.flags
    if after.request:
        return after.writeback
    return before.request and step.before.readers != step.after.readers


def _sight(step: PageStep) -> Saw:
    """What the reader that took this step had seen."""
    before, after = step.before.readers, step.after.readers
    return before[0].saw if before[0].at != after[0].at else before[1].saw


@always("flags.case-a", OnePage, source=PATCH)
def case_a(policy: Flags, step: PageStep) -> bool:
    """A mark is lost only once somebody has begun to write the page out."""
    assume(_is_mark_owed(step), "The page has a mark that no reader has consumed.")
    return policy.page_readahead(step.after.flags) or step.after.flushed or step.after.paged_out


@always("flags.case-a-never", OnePage, source=PATCH, fails_on=(Posted,))
def case_a_never(policy: Flags, step: PageStep) -> bool:
    """A mark stays in the bit until a reader consumes it."""
    assume(_is_mark_owed(step), "The page has a mark that no reader has consumed.")
    return policy.page_readahead(step.after.flags)


@always("flags.case-a-as-worded", OnePage, source=PATCH, fails_on=(Posted,))
def case_a_as_worded(policy: Flags, step: PageStep) -> bool:
    """A mark is lost only once reclaim has begun to write the page, and so only in thrashing."""
    assume(_is_mark_owed(step), "The page has a mark that no reader has consumed.")
    return policy.page_readahead(step.after.flags) or step.after.paged_out


@always("flags.case-b", OnePage, role="rule", source=PATCH)
def case_b(policy: Flags, step: PageStep) -> bool:
    """During writeback a pending request is in the bit, unless a reader passed its writeback test
    between pageout's holder check and the start of writeback.
    """
    assume(_is_request_owed(step), "A request is pending under writeback, or a reader drops it.")
    return policy.page_reclaim(step.after.flags) or step.after.raced


@always("flags.case-b-never", OnePage, role="rule", source=PATCH, fails_on=(Posted,))
def case_b_never(policy: Flags, step: PageStep) -> bool:
    """During writeback a pending request is in the bit."""
    assume(_is_request_owed(step), "A request is pending under writeback, or a reader drops it.")
    return policy.page_reclaim(step.after.flags)


@always("flags.case-c", OnePage, role="rule", source=PATCH)
def case_c(policy: Flags, step: PageStep) -> bool:
    """A reader triggers readahead only on a mark, unless it saw the bit during pageout with
    writeback off, or writeback ended between its two tests.
    """
    assume(did(step, Deed.TRIGGER), "A reader decides to trigger readahead.")
    return _sight(step) in (Saw.MARK, Saw.PAGEOUT, Saw.ENDED_WRITEBACK)


@always("flags.case-c-never", OnePage, source=PATCH, fails_on=(Posted,))
def case_c_never(policy: Flags, step: PageStep) -> bool:
    """A reader triggers readahead only on a mark."""
    assume(did(step, Deed.TRIGGER), "A reader decides to trigger readahead.")
    return _sight(step) == Saw.MARK


@always("flags.case-d", OnePage, source=PATCH)
def case_d(policy: Flags, step: PageStep) -> bool:
    """A page under writeback shows PG_reclaim only for a request, so a mark never rotates it."""
    flags = step.after.flags
    assume(flags.writeback, "The page is under writeback.")
    if did(step, Deed.ROTATE) and not step.before.flags.request:
        return False
    return flags.request or not policy.page_reclaim(flags)


@always("flags.case-d-never", OnePage, role="rule", source=PATCH, fails_on=(Posted,))
def case_d_never(policy: Flags, step: PageStep) -> bool:
    """A dirty page shows PG_reclaim only for a request."""
    flags = step.after.flags
    assume(flags.dirty, "The page is dirty.")
    return flags.request or not policy.page_reclaim(flags)
