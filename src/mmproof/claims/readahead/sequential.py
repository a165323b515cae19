"""Promises made to a sequential reader."""

from typing import Any

from mmproof.claims.language import always, assume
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


def successions(step: StreamStep) -> tuple[Succession, ...]:
    """The windows of this step, each beside the stream's previous one."""
    assume(step.each(Succession))
    return step.each(Succession)


def is_monotone(last: Succession) -> bool:
    return last.start < last.new.start <= last.end and last.new.size >= last.size


def reader_finds_its_page(step: StreamStep) -> bool:
    """Once a stream has had a window, is each page there when it is wanted?"""
    assume(step.each(Visit) and item(step.before.streams, step.after.reading).window_size > 0)
    return step.each(Visit)[0].cached


@always(
    "readahead.windows-monotone",
    OneStream,
    source=f"{ON_DEMAND}: the sequential-next case ramps up and pushes forward",
)
def windows_monotone(policy: Readahead[Any], step: StreamStep) -> bool:
    """For one sequential stream, windows move forward, never shrink and leave no gap."""
    return all(is_monotone(each) for each in successions(step))


@always(
    "readahead.windows-monotone-under-eviction",
    ThrashedStream,
    source="readahead.windows-monotone, without its assumption that nothing is evicted",
    fails_on=(Readahead,),
)
def windows_monotone_under_eviction(policy: Readahead[Any], step: StreamStep) -> bool:
    """A stream's windows move forward, never shrink and leave no gap, even if pages are evicted."""
    return all(is_monotone(each) for each in successions(step))


@always(
    "readahead.windows-monotone-interleaved",
    TwoStreams,
    source="readahead.windows-monotone, without its assumption that the stream is alone",
    fails_on=(Readahead,),
)
def windows_monotone_interleaved(policy: Readahead[Any], step: StreamStep) -> bool:
    """A stream's windows move forward, never shrink and leave no gap, even beside another."""
    return all(is_monotone(each) for each in successions(step))


@always(
    "readahead.windows-never-overlap",
    OneStream,
    source=f"{ON_DEMAND}: the next window begins at readahead_index",
    fails_on=(OnDemand,),
)
def windows_never_overlap(policy: Readahead[Any], step: StreamStep) -> bool:
    """Each window of a stream starts after the end of the last."""
    return all(each.new.start >= each.end for each in successions(step))


@always(
    "readahead.windows-adjoin",
    OneStream,
    source="The true form of readahead.windows-never-overlap",
    assumes="The step is not a first read, at page 0, of at least the maximum.",
)
def windows_adjoin(policy: Readahead[Any], step: StreamStep) -> bool:
    """Each window of a stream starts exactly where the last one ended."""
    pairs = successions(step)
    visit = step.each(Visit)[0]
    assume(visit.page > 0 or visit.left < step.settings.ra_pages)
    return all(each.new.start == each.end for each in pairs)


@always(
    "readahead.stream-needs-no-fallback",
    OneStream,
    source=f"{ON_DEMAND}: a miss starts synchronous readahead",
)
def stream_needs_no_fallback(policy: Readahead[Any], step: StreamStep) -> bool:
    """A sequential reader never has to read a page alone behind readahead's back."""
    assume(step.each(Fetch))
    return all(fetch.batch.reason != Reason.FALLBACK for fetch in step.each(Fetch))


@always(
    "readahead.stream-keeps-pipeline",
    QuietStream,
    source=f"{ON_DEMAND}: the comment on pipelining",
    assumes="Its latest window is not the overlapping one at page 1.",
)
def stream_keeps_pipeline(policy: MarkDriven[Any], step: StreamStep) -> bool:
    """Once a lone stream has had a window, each page is fetched before it is wanted."""
    assume(step.settings.first_page > 0 or step.before.streams[0].window_start != 1)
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
