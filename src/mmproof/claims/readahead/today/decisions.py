"""Promises about how a mark, a miss and advice are answered."""

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.contracts import visit_of
from mmproof.claims.readahead.heuristics import mark_position
from mmproof.claims.readahead.models import AnyUse, FolioUse, UseStep
from mmproof.claims.readahead.reads import are_filled, fetched
from mmproof.claims.readahead.sources import FILEMAP, TODAY
from mmproof.claims.readahead.today.terms import (
    assume_on,
    assume_read,
    assume_sane_today,
    assume_small_folios,
    ceiling,
    descriptor,
    folio_at,
    makes_a_window,
)
from mmproof.claims.readahead.versions import window_of
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.pageset import span
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller, Pattern
from mmproof.policies.tuples import item

_HEED_MARKS = (Caller.READ, Caller.SPLICE, Caller.FAULT, Caller.NORMAL_FAULT)


def visit_that_heeds_marks(step: UseStep) -> Visit:
    assume_on(step.settings)
    visit = visit_of(step)
    assume(visit.caller in _HEED_MARKS, "The caller is read(), splice, or a fault without RANDOM.")
    return visit


def visit_by_read(step: UseStep) -> Visit:
    assume_on(step.settings)
    visit = visit_of(step)
    assume_read(visit)
    return visit


def windows_are_read(step: UseStep) -> bool:
    return are_filled(step.each(Fetch), step.after.cache.cached, step.settings.file_pages)


def reads_first_gap(policy: Filemap, step: UseStep) -> bool:
    visit = visit_that_heeds_marks(step)
    assume(visit.marked, "The page is marked.")
    window = window_of(policy, descriptor(step.before, visit))
    folio = folio_at(policy, step.settings, step.before, visit.page)
    assume(folio.end > 1, "Its folio is not page 0 alone.")
    assume(mark_position(window) not in span(*folio), "The window's mark belongs elsewhere.")
    assume(window.start + window.size not in span(*folio), "The folio does not follow the window.")
    maximum = descriptor(step.before, visit).ra_pages
    reach = folio.start + ceiling(policy, step.settings, step.before, visit, maximum) + 1
    gaps = span(visit.page, min(reach, step.settings.file_pages)) - step.before.cache.cached
    assume(gaps, "The file has a gap within the ceiling.")
    return any(
        batch.start == gaps.first(0) and batch.start in new for batch, new in step.each(Fetch)
    )


@always(
    "readahead.gap-scan-finds-first-gap",
    FolioUse,
    role="rule",
    source=f"{TODAY}: page_cache_next_miss(), on a mark without a valid window",
)
def gap_scan_finds_first_gap(policy: Filemap, step: UseStep) -> bool:
    """A mark that the window does not explain reads from the first gap within the ceiling."""
    return reads_first_gap(policy, step)


@always(
    "readahead.stray-mark-reads-first-gap",
    AnyUse,
    role="rule",
    source="The true form of readahead.gap-scan-finds-first-gap",
)
def stray_mark_reads_first_gap(policy: Filemap, step: UseStep) -> bool:
    """Without large folios, a mark that the window does not explain reads from the first gap."""
    assume_small_folios(step.settings)
    return reads_first_gap(policy, step)


@always(
    "readahead.own-mark-advances-window",
    AnyUse,
    role="rule",
    source="The true form of readahead.mark-starts-readahead since Linux 6.1",
)
def own_mark_advances_window(policy: Filemap, step: UseStep) -> bool:
    """A window's own mark starts the window that follows it, even if the device is congested."""
    visit = visit_that_heeds_marks(step)
    window = window_of(policy, descriptor(step.before, visit))
    assume_small_folios(step.settings)
    assume(visit.marked, "The page is marked.")
    assume(0 < visit.page == mark_position(window), "The window's mark belongs there, past page 0.")
    end = window.start + window.size
    follows = any(batch.is_window and batch.start == end for batch, _ in step.each(Fetch))
    return follows and windows_are_read(step)


@always(
    "readahead.found-mark-fires-once",
    AnyUse,
    role="rule",
    source="The true form of readahead.mark-fires-once since Linux 6.1",
)
def found_mark_fires_once(policy: Filemap, step: UseStep) -> bool:
    """read() moves on from no marked page, and a fault leaves no mark that it has found."""
    visit = visit_that_heeds_marks(step)
    assume(
        visit.cached or visit.caller in (Caller.READ, Caller.SPLICE),
        "A fault finds its page cached.",
    )
    comes_back = not visit.cached and step.after.busy and step.after.request.page == visit.page
    return comes_back or visit.page not in step.after.cache.marks


def miss_after_a_seek(policy: Filemap, step: UseStep) -> Visit:
    visit = visit_by_read(step)
    ra = descriptor(step.before, visit)
    assume(not ra.random, "The descriptor is not advised RANDOM.")
    assume(visit.left < ra.ra_pages, "The request is below the maximum.")
    assume(not visit.cached, "The page is missing.")
    assume(
        visit.page not in (0, ra.prev_index, ra.prev_index + 1),
        "It is not page 0, and does not follow the last read.",
    )
    assume(
        visit.page not in (mark_position(window_of(policy, ra)), ra.start + ra.size),
        "It is not at the window's mark or end.",
    )
    return visit


def has_a_trail(step: UseStep, visit: Visit) -> bool:
    """Whether more pages are cached just before the miss than the request has left."""
    return span(visit.page - visit.left - 1, visit.page) <= step.before.cache.cached


@always(
    "readahead.isolated-read-leaves-window",
    AnyUse,
    role="rule",
    source="The true form of readahead.random-read-leaves-window since Linux 6.1",
)
def isolated_read_leaves_window(policy: Filemap, step: UseStep) -> bool:
    """A small read with no longer run of cached pages before it fetches only what it asks for."""
    visit = miss_after_a_seek(policy, step)
    assume(not has_a_trail(step, visit), "No run of cached pages before it outnumbers the request.")
    assume(
        not step.settings.large_folios or visit.page - 1 not in step.before.cache.cached,
        "With large folios, the page before it is missing.",
    )
    fetches, asked = step.each(Fetch), span(visit.page, visit.page + visit.left)
    return not makes_a_window(fetches) and fetched(fetches) <= asked


@always(
    "readahead.trail-starts-a-window",
    AnyUse,
    role="rule",
    source=f"{TODAY}: context readahead",
)
def trail_starts_a_window(policy: Filemap, step: UseStep) -> bool:
    """A small read that follows a longer run of cached pages is read ahead of."""
    visit = miss_after_a_seek(policy, step)
    assume(has_a_trail(step, visit), "The cached pages just before it outnumber the request.")
    assume_small_folios(step.settings)
    assume(
        visit.left + 1 < descriptor(step.before, visit).ra_pages,
        "One page more would still be below the maximum.",
    )
    first = step.each(Fetch)[0].batch
    is_ahead = first.is_window and first.start == visit.page and first.size > visit.left
    return is_ahead and windows_are_read(step)


@always(
    "readahead.big-read-gets-a-full-window",
    AnyUse,
    role="rule",
    source="The true form of readahead.big-read-gets-two-windows since Linux 6.1",
)
def big_read_gets_a_full_window(policy: Filemap, step: UseStep) -> bool:
    """A miss in a read larger than the maximum puts the whole ceiling in flight at once."""
    visit, maximum = visit_by_read(step), step.settings.ra_pages
    assume(
        descriptor(step.before, visit) == policy.file_ra_state_init(maximum),
        "The descriptor is new.",
    )
    assume(not visit.cached, "The page is missing.")
    assume(visit.left > maximum, "The request is above the maximum.")
    end = visit.page + ceiling(policy, step.settings, step.before, visit, maximum)
    return span(visit.page, min(end, step.settings.file_pages)) <= step.after.cache.cached


@always(
    "readahead.forced-reads-up-to-its-limit",
    AnyUse,
    role="rule",
    source="The true form of readahead.forced-reads-its-range since Linux 6.1",
)
def forced_reads_up_to_its_limit(policy: Filemap, step: UseStep) -> bool:
    """WILLNEED, and a miss under RANDOM, read the range up to a limit, with no mark or window.
    The limit is the larger of the descriptor's maximum and one I/O.
    """
    visit, before, after = visit_of(step), step.before, step.after
    ra = descriptor(before, visit)
    is_random = visit.caller == Caller.READ and not visit.cached and ra.random and ra.ra_pages > 0
    assume(
        is_random or visit.caller == Caller.FORCED,
        "It is WILLNEED, or a miss of read() under RANDOM with readahead on.",
    )
    end = visit.page + min(visit.left, max(ra.ra_pages, step.settings.io_pages))
    covered = span(visit.page, min(end, step.settings.file_pages))
    return (
        after.cache.cached == before.cache.cached | covered
        and after.cache.marks == before.cache.marks
        and window_of(policy, descriptor(after, visit)) == window_of(policy, ra)
    )


@always(
    "readahead.advice-takes-effect",
    AnyUse,
    role="rule",
    source="posix_fadvise(2): NORMAL restores the default window, and SEQUENTIAL doubles it",
)
def advice_takes_effect(policy: Filemap, step: UseStep) -> bool:
    """A descriptor follows its latest advice, whatever came before, and keeps its window."""
    assume(step.action.name == "fadvise", "The step is fadvise.")
    assume_sane_today(step.settings)
    advice, fd = step.action.arguments
    old, new = item(step.before.descriptors, fd), item(step.after.descriptors, fd)
    maximum = item((step.settings.ra_pages, 2 * step.settings.ra_pages, old.ra_pages), advice)
    is_random = advice == Pattern.RANDOM
    return bool(new == old._replace(ra_pages=maximum, random=is_random))


@always(
    "readahead.random-fault-reads-one-page",
    AnyUse,
    source=f"{FILEMAP}: no readahead under VM_RAND_READ",
)
def random_fault_reads_one_page(policy: Filemap, step: UseStep) -> bool:
    """A fault in a mapping advised RANDOM reads no page but its own."""
    visit = visit_of(step)
    assume(visit.caller == Caller.RANDOM_FAULT, "It is a fault in a mapping advised RANDOM.")
    return fetched(step.each(Fetch)) <= span(visit.page, visit.page + 1)
