"""Promises to a scan, by read() or through a mapping, whatever its descriptor did before."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.calls.model import FAR, Asked, Between, Calls, CallStep, Io
from mmproof.claims.readahead.calls.terms import (
    FEW_MISSES,
    NEAR,
    asked_of,
    ceiling_of,
    gaps,
    ios_within,
    log_of,
)
from mmproof.claims.readahead.sources import FADVISE, ON_DEMAND, TODAY
from mmproof.machine.events import Visit
from mmproof.machine.pageset import span
from mmproof.policies.readahead.base import MarkDriven, Readahead
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.policies.replacement import Advice

LEAST_MAXIMUM = 8
LEAP = 16
"""Linux grows windows and folios fourfold at most."""
HUGE_PAGE = 512


def scan_of(step: CallStep) -> Asked:
    asked, log = asked_of(step), log_of(step)
    assume(step.settings.ra_pages >= LEAST_MAXIMUM, f"The maximum is at least {LEAST_MAXIMUM}.")
    assume(asked.stride == 1, "The step skips no page.")
    assume(not log.random and asked.advice != Advice.RANDOM, "Nothing is advised RANDOM.")
    assume(
        asked.advice != Advice.NORMAL or log.misses < FEW_MISSES,
        f"A mapping without advice has had fewer than {FEW_MISSES} misses.",
    )
    return asked


def cold_scan(policy: Readahead[Any], step: CallStep) -> Asked:
    asked = scan_of(step)
    reach = span(asked.start - NEAR, asked.end + 3 * ceiling_of(policy, step))
    assume(not reach & step.before.ever_cached, "Nothing within its reach was ever cached.")
    return asked


def lone_scan(policy: Readahead[Any], step: CallStep) -> Asked:
    asked = cold_scan(policy, step)
    assume(asked.between == Between.NOTHING, "Nothing else is read meanwhile.")
    return asked


def long_scan(policy: Readahead[Any], step: CallStep) -> Asked:
    asked = lone_scan(policy, step)
    assume(asked.end - asked.start >= 12 * ceiling_of(policy, step), "It is 12 ceilings long.")
    return asked


def stalls_only_at_its_start(step: CallStep, asked: Asked) -> bool:
    ahead = [
        io for io in ios_within(step, asked.start, asked.end) if io.pages.stop > io.wanted.stop
    ]
    assume(ahead, "It is read ahead of.")
    later = range(ahead[0].wanted.stop, asked.end)
    return all(visit.cached for visit in step.each(Visit) if visit.page in later)


def assume_no_late_sequential_mapping(asked: Asked) -> None:
    assume(
        asked.advice != Advice.SEQUENTIAL or asked.start == 0,
        "A scan of a mapping advised SEQUENTIAL starts at page 0.",
    )


@always(
    "readahead.any-scan-never-stalls",
    Calls,
    source=f"{ON_DEMAND}: the comment on pipelining",
    fails_on=(Filemap,),
)
def any_scan_never_stalls(policy: Filemap, step: CallStep) -> bool:
    """Once a scan has been read ahead of, it finds each page cached, wherever it started."""
    return stalls_only_at_its_start(step, lone_scan(policy, step))


@always(
    "readahead.scan-never-stalls", Calls, source="The true form of readahead.any-scan-never-stalls"
)
def scan_never_stalls(policy: Filemap, step: CallStep) -> bool:
    """Once a scan has been read ahead of, it finds each page cached, up to the end of the file."""
    asked = lone_scan(policy, step)
    assume_no_late_sequential_mapping(asked)
    assume(
        asked.advice is None or not step.settings.large_folios,
        "With large folios, it is by read().",
    )
    return stalls_only_at_its_start(step, asked)


@always("readahead.scan-is-noticed", Calls, source=f"{ON_DEMAND}: the sequential-first case")
def scan_is_noticed(policy: Filemap, step: CallStep) -> bool:
    """A lone scan by read() misses at most twice: its second read shows that it is a scan."""
    asked = lone_scan(policy, step)
    assume(asked.advice is None, "It is by read().")
    assume(asked.length < step.settings.ra_pages, "Each read is below the maximum.")
    return sum(not visit.cached for visit in step.each(Visit)) <= 2


@always("readahead.shared-scan-never-stalls", Calls, source=f"{TODAY}: interleaved reads")
def shared_scan_never_stalls(policy: Filemap, step: CallStep) -> bool:
    """Once a scan has been read ahead of, it finds each page cached, even if its descriptor also
    serves random reads or a second scan.
    """
    asked = cold_scan(policy, step)
    assume(asked.between != Between.NOTHING, "Something else is read meanwhile.")
    assume(asked.length < step.settings.ra_pages, "Each read is below the maximum.")
    assume(not step.settings.large_folios, "Each folio is one page.")
    return stalls_only_at_its_start(step, asked)


@always("readahead.ios-in-proportion-to-scan", Calls, source=f"{TODAY}: the ramp-up")
def ios_in_proportion_to_scan(policy: Filemap, step: CallStep) -> bool:
    """A scan takes at most four I/Os for each maximum of pages, and a ramp-up for each run of
    missing pages, even if its descriptor serves other reads. A ramp-up is two I/Os for each bit of
    the maximum.
    """
    asked, maximum = scan_of(step), log_of(step).maximum
    assume(
        asked.between == Between.NOTHING or not step.settings.large_folios,
        "With large folios, nothing else is read meanwhile.",
    )
    ramps = 2 * maximum.bit_length() * gaps(step, asked.start, asked.end)
    allowed = 4 * (asked.end - asked.start) // maximum + ramps
    return len(ios_within(step, asked.start, min(asked.end, asked.start + FAR))) <= allowed


@always("readahead.scan-stays-two-windows-ahead", Calls, source=f"{ON_DEMAND}: the pipeline")
def scan_stays_two_windows_ahead(policy: MarkDriven[Any], step: CallStep) -> bool:
    """A lone scan is never read ahead of by more than two ceilings."""
    lone_scan(policy, step)
    return all(
        io.pages.stop <= io.wanted.stop + 2 * ceiling_of(policy, step) for io in step.each(Io)
    )


@always("readahead.scan-reaches-the-maximum", Calls, source=FADVISE)
def scan_reaches_the_maximum(policy: Readahead[Any], step: CallStep) -> bool:
    """A long scan comes to I/Os of more than half its ceiling, which SEQUENTIAL doubles."""
    long_scan(policy, step)
    return any(2 * len(io.pages) > ceiling_of(policy, step) for io in step.each(Io))


def is_gradual(sizes: Sequence[int], first: int) -> bool:
    return all(
        size <= LEAP * before
        for size, before in zip(sizes, accumulate([first, *sizes], max), strict=False)
    )


@always("readahead.windows-grow-gradually", Calls, source=f"{ON_DEMAND}: the ramp-up")
def windows_grow_gradually(policy: Readahead[Any], step: CallStep) -> bool:
    """No I/O of a scan by read() is over 16 times as large as its reads and all earlier I/Os."""
    asked = lone_scan(policy, step)
    assume(asked.advice is None, "It is by read().")
    return is_gradual([len(io.pages) for io in step.each(Io)], first=asked.length)


@always("readahead.folios-grow-gradually", Calls, source=f"{TODAY}: page_cache_ra_order()")
def folios_grow_gradually(policy: Linux612, step: CallStep) -> bool:
    """No folio of a scan is over 16 times as large as its reads and all its earlier folios.
    None is larger than the ceiling or a huge page.
    """
    asked = lone_scan(policy, step)
    assume(step.settings.large_folios, "There are large folios.")
    sizes = [io.largest_folio for io in step.each(Io)]
    return is_gradual(sizes, asked.length) and max(sizes) <= min(
        ceiling_of(policy, step), HUGE_PAGE
    )


def late_ios(step: CallStep, asked: Asked) -> list[Io]:
    """Those of the last third of a scan that the end of the file has not cut."""
    late = ios_within(step, asked.end - (asked.end - asked.start) // 3, asked.end)
    return [io for io in late if io.pages.stop < step.settings.file_pages]


@always("readahead.windows-stay-large", Calls, source=f"{ON_DEMAND}: the ramp-up")
def windows_stay_large(policy: MarkDriven[Any], step: CallStep) -> bool:
    """In the last third of a long scan, each I/O has at least half the maximum."""
    late = late_ios(step, long_scan(policy, step))
    return all(2 * len(io.pages) >= log_of(step).maximum for io in late)


def has_large_folios_late(step: CallStep, asked: Asked) -> bool:
    maximum = log_of(step).maximum
    assume(step.settings.large_folios, "There are large folios.")
    assume(maximum.bit_count() == 1, "The maximum is a power of two.")
    assume(asked.length <= maximum, "No read is above it.")
    assume_no_late_sequential_mapping(asked)
    return all(4 * io.largest_folio >= min(maximum, HUGE_PAGE) for io in late_ios(step, asked))


@always(
    "readahead.folios-stay-large",
    Calls,
    source=f"{TODAY}: page_cache_ra_order()",
    fails_on=(Linux612,),
    holds_on=(Linux618,),
)
def folios_stay_large(policy: Linux612, step: CallStep) -> bool:
    """In the last third of a long scan, each I/O has a folio of at least a quarter of the maximum,
    or of a huge page.
    """
    return has_large_folios_late(step, long_scan(policy, step))


@always(
    "readahead.folios-stay-large-from-page-0",
    Calls,
    source="The true form of readahead.folios-stay-large on Linux 6.12",
)
def folios_stay_large_from_page_0(policy: Linux612, step: CallStep) -> bool:
    """In the last third of a long scan of a mapping from page 0, each I/O has a folio of at
    least a quarter of the maximum, or of a huge page.
    """
    asked = long_scan(policy, step)
    assume(asked.start == 0, "It starts at page 0.")
    assume(asked.advice is not None, "It is through a mapping.")
    return has_large_folios_late(step, asked)
