"""The TLA+ modules of readahead@2007, and what their variables are in the Python models."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from mmproof.cint import ULONG_MAX
from mmproof.claims.model import RESUME, Action
from mmproof.claims.readahead.models import AnyUse, Settings
from mmproof.claims.readahead.streams import OneStream, Streams, StreamSettings
from mmproof.claims.specification import Instance, Specification
from mmproof.files import shipped
from mmproof.machine.events import Fetch
from mmproof.machine.machine import MachineState
from mmproof.policies.readahead.ondemand import OnDemand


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
        "fetched": [event.batch for event in events if isinstance(event, Fetch)],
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


def _any_use_actions(
    sizes: tuple[int, ...], evictable: tuple[int, ...], model: AnyUse, state: MachineState
) -> Iterator[Action]:
    yield Action("congest", (not state.cache.congested,))
    yield from (Action("evict", (page, 1)) for page in evictable if page in state.cache.cached)
    if state.busy:
        yield RESUME
        return
    for page in range(model.settings.file_pages):
        yield from (Action("read", (page, count, 0)) for count in sizes)
    yield Action("fault", (1, 0))
    yield Action("splice", (1, 2, 0))
    yield Action("readdir", (1, 0))
    yield Action("force", (1, 2))


def _stream_actions(sizes: tuple[int, ...], model: OneStream, state: Streams) -> Iterator[Action]:
    yield Action("congest", (not state.machine.cache.congested,))
    yield from [RESUME] if state.machine.busy else (Action("read", (count,)) for count in sizes)


def _any_use(
    name: str,
    maxima: tuple[int, ...],
    file_pages: int,
    sizes: tuple[int, ...],
    evictable: tuple[int, ...],
) -> Instance:
    return Instance(
        shipped("models") / name,
        tuple(Settings(maximum, file_pages) for maximum in maxima),
        partial(_any_use_actions, sizes, evictable),
        f"one descriptor, reads of {_either(sizes)} pages, other callers at page 1,"
        f" eviction of page {_either(evictable)}",
    )


def _stream(
    name: str, maxima: tuple[int, ...], file_pages: int, sizes: tuple[int, ...]
) -> Instance:
    return Instance(
        shipped("models") / name,
        tuple(StreamSettings(each, file_pages, first) for each in maxima for first in (0, 1)),
        partial(_stream_actions, sizes),
        f"reads of {_either(sizes)} pages",
    )


def _either(numbers: tuple[int, ...]) -> str:
    return " or ".join(map(str, numbers))


ANY_USE = Specification(
    OnDemand,
    AnyUse,
    shipped("spec") / "Readahead.tla",
    _any_use("Readahead.cfg", maxima=(0, 2), file_pages=3, sizes=(1, 3), evictable=(1,)),
    properties={
        "readahead.bounded-by-max": "INVARIANT BoundedByMax",
        "readahead.requests-finish": "PROPERTY RequestsFinish",
    },
    variables=_machine_variables,
)

ONE_STREAM = Specification(
    OnDemand,
    OneStream,
    shipped("spec") / "ReadaheadStream.tla",
    _stream("ReadaheadStream.cfg", maxima=(8, 32), file_pages=10, sizes=(1, 9)),
    properties={
        "readahead.windows-monotone": "PROPERTY WindowsMonotone",
        "readahead.windows-never-overlap": "PROPERTY WindowsNeverOverlap",
    },
    variables=_stream_variables,
)
