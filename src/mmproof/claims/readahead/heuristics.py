"""Promises about when readahead runs, and how it answers a miss, a mark or a random read."""

from typing import Any

from mmproof.cint import u64
from mmproof.claims.language import always, assume
from mmproof.claims.readahead.contracts import readahead_of, visit_of
from mmproof.claims.readahead.models import AnyUse, UseStep
from mmproof.claims.readahead.reads import are_filled
from mmproof.claims.readahead.sources import OLD_ALGORITHM, ON_DEMAND, REVIEW
from mmproof.claims.readahead.versions import assume_sane, window_of
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.pageset import span
from mmproof.policies.readahead.base import MarkDriven, Readahead
from mmproof.policies.readahead.interface import Caller, Window
from mmproof.policies.readahead.legacy import Legacy
from mmproof.policies.tuples import item


def read_or_fault(policy: Readahead[Any], step: UseStep) -> Visit:
    visit = visit_of(step)
    assume(
        visit.caller in (Caller.READ, Caller.FAULT), "The caller is read() or a sequential fault."
    )
    assume(step.settings.ra_pages > 0, "Readahead is on.")
    assume_sane(policy, step.settings.ra_pages)
    return visit


def mark_position(window: Window) -> int:
    return u64(window.start + window.size - window.lookahead)


def readahead_fetches_the_page(step: UseStep, visit: Visit) -> bool:
    return any(visit.page in fetch.pages for fetch in readahead_of(step))


@always(
    "readahead.miss-reads-missed-page",
    AnyUse,
    source=f"{ON_DEMAND}: thrashed pages are read ahead again",
    fails_on=(Readahead,),
)
def miss_reads_missed_page(policy: Readahead[Any], step: UseStep) -> bool:
    """Readahead for a missing page fetches that page."""
    visit = read_or_fault(policy, step)
    assume(not visit.cached, "The page is missing.")
    return readahead_fetches_the_page(step, visit)


@always(
    "readahead.miss-off-the-mark-reads-missed-page",
    AnyUse,
    source="The true form of readahead.miss-reads-missed-page",
    # The old algorithm never turns back for a page that it has already asked for.
    fails_on=(Legacy,),
)
def miss_off_the_mark_reads_missed_page(policy: Readahead[Any], step: UseStep) -> bool:
    """Readahead for a missing page fetches that page, unless the window's mark belongs there."""
    visit = read_or_fault(policy, step)
    window = window_of(policy, item(step.before.descriptors, visit.fd))
    # Page 0 always starts afresh, wherever the mark belongs.
    assume(
        visit.page == 0 or visit.page != mark_position(window),
        "The page is page 0, or not where the window's mark belongs.",
    )
    assume(not visit.cached, "It is missing.")
    return readahead_fetches_the_page(step, visit)


@always(
    "readahead.random-read-leaves-window",
    AnyUse,
    role="rule",
    source=f"{ON_DEMAND}: the random case",
    # The old algorithm forgets both windows at any seek.
    fails_on=(Legacy,),
)
def random_read_leaves_window(policy: Readahead[Any], step: UseStep) -> bool:
    """A small random read fetches only what it asks for, and leaves the window alone."""
    visit = read_or_fault(policy, step)
    ra = item(step.before.descriptors, visit.fd)
    window = window_of(policy, ra)
    assume(visit.left <= step.settings.ra_pages, "The request is within the maximum.")
    assume(not visit.cached, "The page is missing.")
    assume(u64(visit.page - ra.prev_index) > 1, "It is not the last one read, or the next.")
    assume(
        visit.page not in (mark_position(window), u64(window.start + window.size)),
        "It is not at the window's mark or end.",
    )
    asked = span(visit.page, visit.page + visit.left)
    return window_of(policy, item(step.after.descriptors, visit.fd)) == window and all(
        fetch.pages <= asked for fetch in step.each(Fetch)
    )


@always(
    "readahead.runs-only-on-demand",
    AnyUse,
    source=f"{ON_DEMAND}: it is called only for a missing or a marked page",
    # The old algorithm sees every request.
    fails_on=(Legacy,),
)
def runs_only_on_demand(policy: Readahead[Any], step: UseStep) -> bool:
    """A cached page without a mark costs no call to the page reader."""
    visit = read_or_fault(policy, step)
    assume(visit.cached and not visit.marked, "The page is cached, and has no mark.")
    return not step.each(Fetch)


@always(
    "readahead.mark-starts-readahead",
    AnyUse,
    role="rule",
    source=f"{ON_DEMAND}: asynchronous readahead, deferred under congestion",
)
def mark_starts_readahead(policy: MarkDriven[Any], step: UseStep) -> bool:
    """A marked page starts a window, unless the device is congested: then it starts no I/O."""
    visit = read_or_fault(policy, step)
    assume(visit.marked, "The page is marked.")
    if step.before.cache.congested:
        return not step.each(Fetch)
    fetches = step.each(Fetch)
    is_read = are_filled(fetches, step.after.cache.cached, step.settings.file_pages)
    return is_read and any(fetch.batch.is_window for fetch in fetches)


def oversize_read_gets_two_windows(policy: Readahead[Any], step: UseStep) -> bool:
    """The promise of the next three claims, for a first read that is larger than the maximum."""
    visit = read_or_fault(policy, step)
    maximum, before = step.settings.ra_pages, step.before
    assume(not before.busy and visit.fd == 0, "A request starts, on the first descriptor.")
    assume(before.descriptors[0] == policy.file_ra_state_init(maximum), "The descriptor is new.")
    assume(not before.cache.cached, "The cache is cold.")
    assume(not before.cache.congested, "The device is idle.")
    assume(visit.left > maximum, "The request is above the maximum.")
    end = min(visit.page + 2 * maximum, step.settings.file_pages)
    return span(visit.page, end) <= step.after.cache.cached


@always(
    "readahead.big-read-gets-two-windows",
    AnyUse,
    role="rule",
    source=f"{REVIEW}: a big read hits its own mark at once",
    # The new algorithm fails at page 0, and the old one everywhere else.
    fails_on=(Readahead,),
)
def big_read_gets_two_windows(policy: Readahead[Any], step: UseStep) -> bool:
    """A read larger than the maximum puts twice the maximum in flight at once."""
    return oversize_read_gets_two_windows(policy, step)


@always(
    "readahead.later-big-read-gets-two-windows",
    AnyUse,
    role="rule",
    source="The true form of readahead.big-read-gets-two-windows",
    # The old algorithm takes a first read past page 0 for random, however large it is.
    fails_on=(Legacy,),
)
def later_big_read_gets_two_windows(policy: Readahead[Any], step: UseStep) -> bool:
    """A read larger than the maximum, not at page 0, puts twice the maximum in flight at once."""
    assume(visit_of(step).page > 0, "The page is not page 0.")
    return oversize_read_gets_two_windows(policy, step)


@always(
    "readahead.big-read-at-start-gets-two-windows",
    AnyUse,
    role="rule",
    source=f"{OLD_ALGORITHM}: an oversize request gets its ahead window at once",
)
def big_read_at_start_gets_two_windows(policy: Legacy, step: UseStep) -> bool:
    """A read larger than the maximum, at page 0, puts twice the maximum in flight at once."""
    assume(visit_of(step).page == 0, "The page is page 0.")
    return oversize_read_gets_two_windows(policy, step)


@always(
    "readahead.seek-turns-readahead-off",
    AnyUse,
    role="rule",
    source=f"{OLD_ALGORITHM}: the comment on the design",
)
def seek_turns_readahead_off(policy: Legacy, step: UseStep) -> bool:
    """A seek ends the stream: no window is kept, and nothing is fetched that was not asked for."""
    visit = read_or_fault(policy, step)
    ra = item(step.before.descriptors, visit.fd)
    assume(not ra.in_cache, "Readahead is not suspended for a cached file.")
    assume(not step.before.busy, "The page is its request's first.")
    assume(u64(visit.page - ra.prev_index) > 1, "It is not the last one read, or the next.")
    asked = span(visit.page, visit.page + visit.left)
    return window_of(policy, item(step.after.descriptors, visit.fd)).size == 0 and all(
        fetch.pages <= asked for fetch in step.each(Fetch)
    )
