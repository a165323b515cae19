"""Promises about the I/O and the mark of one window."""

from mmproof.cint import UINT_MAX, ULONG_MAX
from mmproof.claims.language import always, assume
from mmproof.claims.readahead.contracts import is_well_formed, visit_of
from mmproof.claims.readahead.models import AnyUse, FolioUse, UseStep
from mmproof.claims.readahead.reads import extent, fetched, is_just_the_page
from mmproof.claims.readahead.sources import TODAY
from mmproof.claims.readahead.today.terms import (
    assume_small_folios,
    descriptor,
    folio_at,
    last_window,
    makes_a_window,
    sane_visit,
)
from mmproof.claims.readahead.versions import window_of
from mmproof.machine.events import Fetch
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.readahead.linux_6_18 import Linux618


def io_is_inside(step: UseStep) -> bool:
    """Is all that is read, and all that a remainder asks for, inside the window?"""
    visit, fetches = visit_of(step), step.each(Fetch)
    assume(makes_a_window(fetches), "A window is made.")
    window = no_pages()
    for fetch in fetches:
        batch = fetch.batch
        window = extent(batch) if batch.is_window else window
        is_fallback = batch.reason == Reason.FALLBACK and is_just_the_page(fetch, visit)
        if not is_fallback and not fetch.pages | extent(batch) <= window:
            return False
    return True


@always("readahead.io-stays-in-window", FolioUse, source=f"{TODAY}: page_cache_ra_order()")
def io_stays_in_window(policy: Filemap, step: UseStep) -> bool:
    """All I/O for a window lies inside it."""
    return io_is_inside(step)


@always(
    "readahead.unobstructed-io-stays-in-window",
    AnyUse,
    source="The true form of readahead.io-stays-in-window on Linux 6.12",
)
def unobstructed_io_stays_in_window(policy: Filemap, step: UseStep) -> bool:
    """All I/O for a window lies inside it, unless its large folios run into a cached page."""
    fetches = step.each(Fetch)
    meets_a_page = bool(extent(last_window(fetches)) & step.before.cache.cached)
    falls_back = any(fetch.batch.reason == Reason.REMAINDER for fetch in fetches)
    assume(
        not (step.settings.large_folios and meets_a_page and falls_back),
        "It does not fall back from large folios at a cached page.",
    )
    return io_is_inside(step)


@always(
    "readahead.io-stays-in-window-at-any-layout",
    AnyUse,
    source="readahead.io-stays-in-window, in the form that the solver can prove",
)
def io_stays_in_window_at_any_layout(policy: Linux618, step: UseStep) -> bool:
    """All I/O for a window lies inside it, wherever its large folios fall."""
    return io_is_inside(step)


@always(
    "readahead.window-is-filled",
    AnyUse,
    source=f"{TODAY}: a cached page is stepped over",
)
def window_is_filled(policy: Filemap, step: UseStep) -> bool:
    """Once a window has been submitted, all of it that lies in the file is cached."""
    window = last_window(step.each(Fetch))
    return span(window.start, min(window.end, step.settings.file_pages)) <= step.after.cache.cached


@always(
    "readahead.later-windows-well-formed",
    AnyUse,
    role="rule",
    source="The true form of readahead.windows-well-formed since Linux 6.12",
)
def later_windows_well_formed(policy: Filemap, step: UseStep) -> bool:
    """No window is empty, and its mark lies inside it."""
    visit = sane_visit(step)
    assume(step.each(Fetch), "Something is fetched.")
    assume(
        not visit.marked or descriptor(step.before, visit).size > 0,
        "The step is not a mark met by a descriptor that has had no window.",
    )
    return all(is_well_formed(fetch.batch) for fetch in step.each(Fetch))


def fits(batch: Batch) -> bool:
    counts = (batch.size, batch.lookahead, batch.trimmed)
    return min(batch.start, *counts) >= 0 and max(counts) <= UINT_MAX and batch.end <= ULONG_MAX


@always(
    "readahead.no-count-wraps",
    AnyUse,
    role="rule",
    source=f"{TODAY}: sizes are unsigned int, and indexes unsigned long",
)
def no_count_wraps(policy: Filemap, step: UseStep) -> bool:
    """No count of pages is negative or outgrows its type, so a window is remembered exactly."""
    visit, fetches = sane_visit(step), step.each(Fetch)
    assume(fetches, "Something is fetched.")
    if not all(fits(fetch.batch) for fetch in fetches):
        return False
    remembered = window_of(policy, descriptor(step.after, visit))
    if not makes_a_window(fetches):
        return remembered == window_of(policy, descriptor(step.before, visit))
    window = last_window(fetches)
    return remembered == (window.start, window.size, window.lookahead)


def new_marks(step: UseStep) -> PageSet:
    return step.after.cache.marks - step.before.cache.marks


def has_its_one_mark(policy: Filemap, step: UseStep) -> bool:
    sane_visit(step)
    window = last_window(step.each(Fetch))
    position = window.end - window.lookahead
    folio = span(*folio_at(policy, step.settings, step.after, position))
    assume(window.lookahead > 0, "The window asks for a mark.")
    return new_marks(step) == folio


def assume_cold(step: UseStep) -> None:
    window = last_window(step.each(Fetch))
    assume(window.end <= step.settings.file_pages, "It lies inside the file.")
    assume(not extent(window) & step.before.cache.cached, "None of it was cached.")


@always(
    "readahead.window-has-one-mark",
    AnyUse,
    role="rule",
    source=f"{TODAY}: the mark triggers the next window",
    # A cached page gains no mark, and the end of the file moves or drops it.
    fails_on=(Filemap,),
)
def window_has_one_mark(policy: Filemap, step: UseStep) -> bool:
    """A new window has exactly one mark, on the folio that holds the mark's position."""
    assume(fetched(step.each(Fetch)) & extent(last_window(step.each(Fetch))), "Some of it is read.")
    return has_its_one_mark(policy, step)


@always(
    "readahead.cold-window-has-one-mark",
    AnyUse,
    role="rule",
    source="The true form of readahead.window-has-one-mark",
)
def cold_window_has_one_mark(policy: Filemap, step: UseStep) -> bool:
    """A window of new pages has exactly one mark, at the mark's position."""
    assume_cold(step)
    assume_small_folios(step.settings)
    return has_its_one_mark(policy, step)


@always(
    "readahead.cold-window-marks-one-folio",
    FolioUse,
    role="rule",
    source="The true form of readahead.window-has-one-mark, with large folios",
)
def cold_window_marks_one_folio(policy: Filemap, step: UseStep) -> bool:
    """A window of new pages has exactly one mark, on the folio that holds the mark's position."""
    assume_cold(step)
    return has_its_one_mark(policy, step)


@always(
    "readahead.window-marks-at-most-one-folio",
    FolioUse,
    source=f"{TODAY}: each mark starts a window, so two would start two",
)
def window_marks_at_most_one_folio(policy: Filemap, step: UseStep) -> bool:
    """A window marks no more than one folio, whatever was cached."""
    marks = new_marks(step)
    assume(marks, "A mark is set.")
    first = marks.first(visit_of(step).page)
    return marks == span(*folio_at(policy, step.settings, step.after, first))
