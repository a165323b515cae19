"""Promises about what is fetched and marked, however the file is used."""

from typing import Any

from mmproof.claims.language import always, assume, eventually
from mmproof.claims.readahead.models import AnyUse, UseStep
from mmproof.claims.readahead.reads import reads_within
from mmproof.claims.readahead.sources import CALLERS, LOOK_AHEAD, ON_DEMAND
from mmproof.claims.readahead.versions import assume_sane
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.pageset import span
from mmproof.policies.readahead.base import MarkDriven, Readahead
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Batch, Caller, Reason


def visit_of(step: UseStep) -> Visit:
    """The page that a step visits. A step that visits none is no case of the claim."""
    visits = step.each(Visit)
    assume(visits, "The step visits a page.")
    return visits[0]


def readahead_of(step: UseStep) -> tuple[Fetch, ...]:
    """What the algorithm chose to fetch: neither forced readahead nor the caller's fallback."""
    assume(visit_of(step).caller != Caller.FORCED, "The caller is not forced readahead.")
    return tuple(fetch for fetch in step.each(Fetch) if fetch.batch.reason != Reason.FALLBACK)


def is_well_formed(batch: Batch) -> bool:
    """The remainder of a window keeps the window's mark, which may lie before it."""
    has_room = batch.lookahead <= batch.size or batch.reason == Reason.REMAINDER
    return batch.size > 0 and batch.lookahead >= 0 and has_room


@always(
    "readahead.bounded-by-max",
    AnyUse,
    source=f"{ON_DEMAND}: every size is capped at ra_pages",
)
def bounded_by_max(policy: Readahead[Any], step: UseStep) -> bool:
    """No window exceeds the maximum, as it is asked for or as it is read."""
    maximum, fetches = step.settings.ra_pages, step.each(Fetch)
    is_asked_within = all(fetch.batch.size <= maximum for fetch in readahead_of(step))
    assume(fetches, "Something is fetched.")
    return is_asked_within and reads_within(maximum, visit_of(step), fetches)


@always(
    "readahead.windows-well-formed",
    AnyUse,
    role="rule",
    source=f"{ON_DEMAND}: the diagram of a window",
    too_deep_on=(Filemap,),
)
def windows_well_formed(policy: Readahead[Any], step: UseStep) -> bool:
    """No window is empty, and its mark lies inside it."""
    assume_sane(policy, step.settings.ra_pages)
    assume(step.each(Fetch), "Something is fetched.")
    return all(is_well_formed(fetch.batch) for fetch in step.each(Fetch))


@always(
    "readahead.windows-well-formed-at-any-max",
    AnyUse,
    role="rule",
    source="The limit of readahead.windows-well-formed",
    fails_on=(Readahead,),
    too_deep_on=(Filemap,),
)
def windows_well_formed_at_any_max(policy: Readahead[Any], step: UseStep) -> bool:
    """No window is empty, and its mark lies inside it, however large the maximum."""
    assume(step.each(Fetch), "Something is fetched.")
    return all(is_well_formed(fetch.batch) for fetch in step.each(Fetch))


@always(
    "readahead.marks-only-on-new-pages",
    AnyUse,
    role="rule",
    source=f"{LOOK_AHEAD}: only newly allocated pages are marked",
)
def marks_only_on_new_pages(policy: Readahead[Any], step: UseStep) -> bool:
    """A page that was already cached never gains a mark."""
    before, after = step.before.cache, step.after.cache
    return after.marks - before.marks <= after.cached - before.cached


@always(
    "readahead.io-stays-in-file",
    AnyUse,
    source=f"{LOOK_AHEAD}: the batch reader stops at end_index",
)
def io_stays_in_file(policy: Readahead[Any], step: UseStep) -> bool:
    """Nothing is read past the end of the file."""
    assume(step.each(Fetch), "Something is fetched.")
    return all(fetch.pages <= span(0, step.settings.file_pages) for fetch in step.each(Fetch))


@always(
    "readahead.wanted-page-is-delivered",
    AnyUse,
    source=f"{CALLERS}: a page left missing is read alone",
)
def wanted_page_is_delivered(policy: Readahead[Any], step: UseStep) -> bool:
    """When a caller moves on from a page, that page is cached."""
    visit = visit_of(step)
    assume(
        visit.caller != Caller.SPLICE_MARKS,
        "It is not the second pass of splice, which holds its pages.",
    )
    return visit.page in step.after.cache.cached


@always(
    "readahead.off-means-off",
    AnyUse,
    source=f"{ON_DEMAND}: the entry point returns if ra_pages is 0",
)
def off_means_off(policy: Readahead[Any], step: UseStep) -> bool:
    """With a maximum of zero, only the page that is wanted is read."""
    visit = visit_of(step)
    assume(step.settings.ra_pages == 0, "Readahead is off.")
    assume(visit.caller != Caller.FORCED, "The caller is not forced readahead.")
    return all(fetch.pages <= span(visit.page, visit.page + 1) for fetch in step.each(Fetch))


@always(
    "readahead.forced-reads-its-range",
    AnyUse,
    role="rule",
    source=f"{LOOK_AHEAD}: forced readahead passes a lookahead size of 0",
)
def forced_reads_its_range(policy: Readahead[Any], step: UseStep) -> bool:
    """Forced readahead skips no page of its range, and changes no mark and no window."""
    visit = visit_of(step)
    assume(visit.caller == Caller.FORCED, "The caller is forced readahead.")
    before, after = step.before, step.after
    reached = after.request.page if after.busy else visit.page + visit.left
    covered = span(visit.page, min(reached, step.settings.file_pages))
    return (
        after.cache.cached == before.cache.cached | covered
        and after.cache.marks == before.cache.marks
        and after.descriptors == before.descriptors
    )


@always(
    "readahead.mark-fires-once",
    AnyUse,
    role="rule",
    source=f"{ON_DEMAND}: the entry point clears the mark",
)
def mark_fires_once(policy: MarkDriven[Any], step: UseStep) -> bool:
    """read() and a fault leave no mark on the page that they have used."""
    visit = visit_of(step)
    assume(
        visit.caller in (Caller.READ, Caller.FAULT), "The caller is read() or a sequential fault."
    )
    assume(not step.after.request.holds_page, "It is done with the page.")
    return visit.page not in step.after.cache.marks


def serves_a_page(step: UseStep) -> bool:
    """The caller keeps running."""
    return step.action.name == "resume" or not step.before.busy


@eventually(
    "readahead.requests-finish",
    AnyUse,
    fair=(serves_a_page,),
    source=f"{CALLERS}: the read loop must advance whatever readahead does",
)
def requests_finish(policy: Readahead[Any], step: UseStep) -> tuple[str, ...]:
    """Every request comes to an end."""
    return ("the open request",) if step.before.busy and step.after.busy else ()
