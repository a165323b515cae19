"""The TLA+ modules of readahead@2007, and what their variables are in the Python models."""

from collections.abc import Iterator
from typing import Any

from mmproof.cint import ULONG_MAX
from mmproof.claims.model import RESUME, Action
from mmproof.claims.readahead.models import AnyUse, Settings
from mmproof.claims.readahead.streams import OneStream, Streams, StreamSettings
from mmproof.claims.specification import Instance, Specification
from mmproof.files import shipped
from mmproof.machine.events import Fetch
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.policies.replacement import Advice


def _machine_variables(
    settings: Settings | StreamSettings, state: MachineState, events: tuple[Any, ...]
) -> dict[str, Any]:
    ra, request = state.descriptors[0], state.request
    return {
        "max": settings.ra_pages,
        "cached": set(state.cache.cached),
        "marks": set(state.cache.marks),
        "congested": state.cache.congested,
        "ra": {
            "la_index": ra.la_index,
            "ra_index": ra.ra_index,
            "lookahead_index": ra.lookahead_index,
            "readahead_index": ra.readahead_index,
            # TLC's integers have 32 bits.
            "prev_index": -1 if ra.prev_index == ULONG_MAX else ra.prev_index,
        },
        "request": {name: getattr(request, name) for name in ("caller", "start", "page", "left")},
        "fetched": [
            {name: getattr(event.batch, name) for name in ("reason", "start", "size", "lookahead")}
            for event in events
            if isinstance(event, Fetch)
        ],
    }


def _stream_variables(
    settings: StreamSettings, state: Streams, events: tuple[Any, ...]
) -> dict[str, Any]:
    stream = state.streams[0]
    return {
        **_machine_variables(settings, state.machine, events),
        "firstPage": settings.first_page,
        "position": stream.position,
        "window": {"start": stream.window_start, "size": stream.window_size},
    }


def _any_use(
    configuration: str,
    maxima: tuple[int, ...],
    file_pages: int,
    read_starts: tuple[int, ...],
    read_sizes: tuple[int, ...],
    other_starts: tuple[int, ...],
    evictable: tuple[int, ...],
) -> Instance:
    calls = [Action("read", (page, count, 0)) for page in read_starts for count in read_sizes]
    for page in other_starts:
        calls += [Action("fault", (page, 0, Advice.SEQUENTIAL)), Action("splice", (page, 2, 0))]
        calls += [Action("readdir", (page, 0)), Action("force", (page, 2))]

    def actions(model: AnyUse, state: MachineState) -> Iterator[Action]:
        yield from [RESUME] if state.busy else calls
        yield from (Action("evict", (page, 1)) for page in evictable if page in state.cache.cached)
        yield Action("congest", (not state.cache.congested,))

    return Instance(
        shipped("models") / configuration,
        tuple(Settings(maximum, file_pages) for maximum in maxima),
        actions,
        f"one descriptor, reads of {_either(read_sizes)} pages at page {_either(read_starts)},"
        f" other callers at page {_either(other_starts)}, eviction of page {_either(evictable)}",
    )


def _stream(
    configuration: str, maxima: tuple[int, ...], file_pages: int, read_sizes: tuple[int, ...]
) -> Instance:
    reads = [Action("read", (count,)) for count in read_sizes]

    def actions(model: OneStream, state: Streams) -> Iterator[Action]:
        yield from [RESUME] if state.machine.busy else reads
        yield Action("congest", (not state.machine.cache.congested,))

    return Instance(
        shipped("models") / configuration,
        tuple(StreamSettings(each, file_pages, first) for each in maxima for first in (0, 1)),
        actions,
        f"reads of {_either(read_sizes)} pages",
    )


def _either(numbers: tuple[int, ...]) -> str:
    return " or ".join(map(str, numbers))


ANY_USE = Specification(
    policy=OnDemand,
    model=AnyUse,
    module=shipped("spec") / "Readahead.tla",
    instance=_any_use(
        "Readahead.cfg",
        maxima=(2,),
        file_pages=3,
        read_starts=(1, 2),
        read_sizes=(1, 3),
        other_starts=(2,),
        evictable=(1,),
    ),
    deep=_any_use(
        "ReadaheadDeep.cfg",
        maxima=(0, 2),
        file_pages=3,
        read_starts=(0, 1, 2),
        read_sizes=(1, 3),
        other_starts=(0, 1),
        evictable=(0, 1),
    ),
    properties={
        "readahead.bounded-by-max": "INVARIANT BoundedByMax",
        "readahead.requests-finish": "PROPERTY RequestsFinish",
    },
    variables=_machine_variables,
)

ONE_STREAM = Specification(
    policy=OnDemand,
    model=OneStream,
    module=shipped("spec") / "ReadaheadStream.tla",
    instance=_stream("ReadaheadStream.cfg", maxima=(8,), file_pages=9, read_sizes=(1, 9)),
    deep=_stream(
        "ReadaheadStreamDeep.cfg", maxima=(1, 3, 8, 32, 128), file_pages=16, read_sizes=(1, 2, 9)
    ),
    properties={
        "readahead.windows-monotone": "PROPERTY WindowsMonotone",
        "readahead.windows-never-overlap": "PROPERTY WindowsNeverOverlap",
    },
    variables=_stream_variables,
)
