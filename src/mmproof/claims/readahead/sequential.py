"""Promises made to a sequential reader."""

from collections.abc import Callable
from typing import Any

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.reads import are_filled, reads_only_windows
from mmproof.claims.readahead.sources import ON_DEMAND
from mmproof.claims.readahead.streams import (
    OneStream,
    QuietStream,
    StreamStep,
    Succession,
    ThrashedStream,
    TwoStreams,
)
from mmproof.machine.events import Fetch, Visit
from mmproof.policies.readahead.base import MarkDriven, Readahead
from mmproof.policies.readahead.interface import Reason
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.policies.tuples import item


def windows_keep(rule: Callable[[Succession], bool], step: StreamStep) -> bool:
    """Does each window of this step keep a rule, beside the stream's previous one?

    The rule is on windows as they are asked for, so they must also be just what is read.
    """
    fetches, cached = step.each(Fetch), step.after.machine.cache.cached
    assume(fetches, "Something is fetched.")
    return (
        all(rule(each) for each in step.each(Succession))
        and are_filled(fetches, cached, step.settings.file_pages)
        and reads_only_windows(step.each(Visit)[0], fetches)
    )


def adjoins(last: Succession) -> bool:
    return last.new.start == last.end


def is_monotone(last: Succession) -> bool:
    return last.start < last.new.start <= last.end and last.new.size >= last.size


def reader_finds_its_page(step: StreamStep) -> bool:
    """Once a stream has had a window, is each page there when it is wanted?"""
    assume(step.each(Visit), "The step visits a page.")
    assume(
        item(step.before.streams, step.after.reading).window_size > 0,
        "The stream has had a window.",
    )
    return step.each(Visit)[0].cached


@always(
    "readahead.windows-monotone",
    OneStream,
    source=f"{ON_DEMAND}: the sequential-next case ramps up and pushes forward",
)
def windows_monotone(policy: Readahead[Any], step: StreamStep) -> bool:
    """For one sequential stream, windows move forward, never shrink and leave no gap.
    Each is read just as it is asked for.
    """
    return windows_keep(is_monotone, step)


@always(
    "readahead.windows-monotone-under-eviction",
    ThrashedStream,
    source="readahead.windows-monotone, without its assumption that nothing is evicted",
    fails_on=(Readahead,),
)
def windows_monotone_under_eviction(policy: Readahead[Any], step: StreamStep) -> bool:
    """A stream's windows move forward, never shrink and leave no gap, even if pages are evicted.
    Each is read just as it is asked for.
    """
    return windows_keep(is_monotone, step)


@always(
    "readahead.windows-monotone-interleaved",
    TwoStreams,
    source="readahead.windows-monotone, without its assumption that the stream is alone",
    fails_on=(Readahead,),
)
def windows_monotone_interleaved(policy: Readahead[Any], step: StreamStep) -> bool:
    """A stream's windows move forward, never shrink and leave no gap, even beside another.
    Each is read just as it is asked for.
    """
    return windows_keep(is_monotone, step)


@always(
    "readahead.windows-never-overlap",
    OneStream,
    source=f"{ON_DEMAND}: the next window begins at readahead_index",
    fails_on=(OnDemand,),
)
def windows_never_overlap(policy: Readahead[Any], step: StreamStep) -> bool:
    """Each window of a stream starts after the end of the last.
    Each is read just as it is asked for.
    """
    return windows_keep(lambda last: last.new.start >= last.end, step)


@always(
    "readahead.windows-adjoin",
    OneStream,
    source="The true form of readahead.windows-never-overlap",
)
def windows_adjoin(policy: Readahead[Any], step: StreamStep) -> bool:
    """Each window of a stream starts exactly where the last one ended.
    Each is read just as it is asked for.
    """
    assume(step.each(Fetch), "Something is fetched.")
    visit = step.each(Visit)[0]
    assume(
        visit.page > 0 or visit.left < step.settings.ra_pages,
        "The step is not a first read, at page 0, of at least the maximum.",
    )
    return windows_keep(adjoins, step)


@always(
    "readahead.stream-needs-no-fallback",
    OneStream,
    source=f"{ON_DEMAND}: a miss starts synchronous readahead",
)
def stream_needs_no_fallback(policy: Readahead[Any], step: StreamStep) -> bool:
    """A sequential reader never has to read a page alone behind readahead's back."""
    assume(step.each(Fetch), "Something is fetched.")
    return all(fetch.batch.reason != Reason.FALLBACK for fetch in step.each(Fetch))


@always(
    "readahead.stream-keeps-pipeline",
    QuietStream,
    source=f"{ON_DEMAND}: the comment on pipelining",
)
def stream_keeps_pipeline(policy: MarkDriven[Any], step: StreamStep) -> bool:
    """Once a lone stream has had a window, each page is fetched before it is wanted."""
    assume(
        step.settings.first_page > 0 or step.before.streams[0].window_start != 1,
        "The latest window is not the overlapping one at page 1.",
    )
    return reader_finds_its_page(step)


@always(
    "readahead.interleaved-stream-keeps-pipeline",
    TwoStreams,
    source=f"{ON_DEMAND}: the mark is for interleaved reads, at admittedly low odds",
    fails_on=(Readahead,),
)
def interleaved_stream_keeps_pipeline(policy: Readahead[Any], step: StreamStep) -> bool:
    """Once a stream has had a window, each page is fetched before it is wanted, even beside
    another stream.
    """
    return reader_finds_its_page(step)
