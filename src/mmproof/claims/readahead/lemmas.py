"""Invariants that carry the inductive proofs. The solver proves each before it uses it."""

from typing import Any

from mmproof.cint import ULONG_MAX
from mmproof.claims.language import lemma
from mmproof.claims.readahead.models import AnyUse, Settings
from mmproof.claims.readahead.streams import (
    QuietStream,
    Stream,
    StreamModel,
    Streams,
    StreamSettings,
)
from mmproof.claims.readahead.versions import (
    heeds_advice,
    sane_maximum,
    window_of,
)
from mmproof.machine.pageset import span
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Caller, Request, Window
from mmproof.policies.readahead.legacy import Legacy, TwoWindowState
from mmproof.policies.readahead.ondemand import FileRaState, OnDemand


def is_sane(request: Request) -> bool:
    if request.caller == Caller.SPLICE:
        return request.start <= request.page and request.page + request.left - request.start <= 16
    return request.start <= request.page and request.caller <= Caller.FORCED


@lemma(AnyUse)
def bookkeeping(policy: Legacy | OnDemand, settings: Settings, state: MachineState) -> bool:
    return (
        state.fd < len(state.descriptors)
        and is_sane(state.request)
        and not state.request.holds_page
        and all(ra.ra_pages == settings.ra_pages for ra in state.descriptors)
    )


@lemma(AnyUse)
def marks_are_on_cached_pages(
    policy: Legacy | OnDemand, settings: Settings, state: MachineState
) -> bool:
    cache = state.cache
    return cache.marks <= cache.cached if settings.ra_pages > 0 else not cache.marks


def is_unset_or_well_formed(window: Window, maximum: int) -> bool:
    return window == (0, 0, 0) or (0 < window.size <= maximum and window.lookahead <= window.size)


@lemma(AnyUse)
def window_is_well_formed(policy: OnDemand, settings: Settings, state: MachineState) -> bool:
    return settings.ra_pages >= sane_maximum(policy) or all(
        is_unset_or_well_formed(window_of(policy, ra), settings.ra_pages)
        for ra in state.descriptors
    )


@lemma(AnyUse)
def both_windows_have_a_size(policy: Legacy, settings: Settings, state: MachineState) -> bool:
    return settings.ra_pages >= sane_maximum(policy) or all(
        are_within(ra, settings.ra_pages) for ra in state.descriptors
    )


def are_within(ra: TwoWindowState, maximum: int) -> bool:
    return ra.size <= maximum and (ra.ahead_start == 0 or 0 < ra.ahead_size <= maximum)


@lemma(StreamModel)
def one_reader(policy: Readahead[Any], settings: StreamSettings, state: Streams) -> bool:
    machine, position = state.machine, state.streams[0].position
    request = machine.request
    return (
        (state.reading, machine.fd, request.caller) == (0, 0, Caller.READ)
        and machine.descriptors[0].ra_pages == settings.ra_pages
        and position <= 2**63
        and (heeds_advice(policy) or not request.holds_page)
        and (not machine.busy or request.page == position < settings.file_pages)
    )


def has_no_window(ra: FileRaState, stream: Stream) -> bool:
    return (ra.ra_index, ra.lookahead_index, ra.readahead_index, stream.window_size) == (0, 0, 0, 0)


def is_fresh(settings: StreamSettings, machine: MachineState, stream: Stream) -> bool:
    """Nothing has been read."""
    ra = machine.descriptors[0]
    return (
        ra.prev_index == ULONG_MAX
        and stream.position == settings.first_page
        and not machine.busy
        and not machine.cache.cached
    )


def is_read_as_is(settings: StreamSettings, machine: MachineState, stream: Stream) -> bool:
    """The first request looked random, so just its pages were fetched."""
    position = stream.position
    return (
        settings.first_page > 0
        and position > 0
        and (machine.busy or machine.descriptors[0].prev_index == position - 1)
        and is_cached_up_to(position + machine.request.left, settings, machine, position)
    )


def is_running(settings: StreamSettings, machine: MachineState, stream: Stream) -> bool:
    """The descriptor holds the stream's last window, and only that window's mark is set."""
    ra, position = machine.descriptors[0], stream.position
    return (
        (ra.ra_index, ra.readahead_index) == (stream.window_start, stream.window_end)
        and 0 < stream.window_size <= settings.ra_pages
        and ra.ra_index <= ra.lookahead_index < ra.readahead_index
        and 0 < position <= ra.readahead_index
        and machine.cache.marks <= span(max(position, ra.lookahead_index), ra.lookahead_index + 1)
        and is_cached_up_to(ra.readahead_index, settings, machine, position)
    )


def is_cached_up_to(
    front: int, settings: StreamSettings, machine: MachineState, position: int
) -> bool:
    ahead = machine.cache.cached - span(0, position)
    return ahead == span(position, min(front, settings.file_pages))


@lemma(QuietStream)
def stream_has_one_front(policy: OnDemand, settings: StreamSettings, state: Streams) -> bool:
    machine, stream = state.machine, state.streams[0]
    if has_no_window(machine.descriptors[0], stream):
        return not machine.cache.marks and (
            is_fresh(settings, machine, stream) or is_read_as_is(settings, machine, stream)
        )
    return is_running(settings, machine, stream)


@lemma(QuietStream)
def mark_lies_ahead(policy: OnDemand, settings: StreamSettings, state: Streams) -> bool:
    """Without congestion, the reader meets the mark before the window runs out."""
    machine, stream = state.machine, state.streams[0]
    mark = machine.descriptors[0].lookahead_index
    if machine.cache.congested:
        return False
    if stream.window_size == 0 or (settings.first_page == 0 and stream.window_start == 1):
        return True
    return mark >= settings.file_pages or mark in machine.cache.marks


def next_call(machine: MachineState, stream: Stream) -> int:
    return machine.request.next_call if machine.busy else stream.position


def is_in_step(machine: MachineState, stream: Stream) -> bool:
    """The next call will look sequential, and comes no later than the end of the request."""
    ra, call = machine.descriptors[0], next_call(machine, stream)
    return (
        call == ra.prev_index + 1
        and stream.position <= call <= stream.position + machine.request.left
    )


def is_finishing(settings: StreamSettings, machine: MachineState, stream: Stream) -> bool:
    """The rest of the file is cached, and the algorithm will fetch nothing more."""
    position, request, file_pages = stream.position, machine.request, settings.file_pages
    if not span(position, file_pages) <= machine.cache.cached:
        return False
    is_last = position + request.left >= file_pages
    return machine.descriptors[0].in_cache or (
        is_last and (not machine.busy or request.next_call < position)
    )


def has_two_windows(ra: TwoWindowState, stream: Stream, maximum: int) -> bool:
    newest = (ra.ahead_start, ra.ahead_size) if ra.ahead_start else (ra.start, ra.size)
    return (
        newest == (stream.window_start, stream.window_size)
        and 0 < ra.size <= stream.window_size <= maximum
        and ra.ahead_start in (0, ra.start + ra.size)
        and ra.start <= ra.prev_index < stream.window_end
    )


@lemma(QuietStream)
def stream_has_two_windows(policy: Legacy, settings: StreamSettings, state: Streams) -> bool:
    machine, stream = state.machine, state.streams[0]
    ra = machine.descriptors[0]
    if is_finishing(settings, machine, stream):
        return True
    if ra.miss or ra.in_cache:
        return False
    if stream.window_size > 0:
        return (
            is_in_step(machine, stream)
            and has_two_windows(ra, stream, settings.ra_pages)
            and ra.prev_index < stream.position + settings.ra_pages
            and is_cached_up_to(stream.window_end, settings, machine, stream.position)
        )
    return (ra.size, ra.ahead_start) == (0, 0) and (
        is_fresh(settings, machine, stream)
        or (
            is_in_step(machine, stream)
            and is_cached_up_to(next_call(machine, stream), settings, machine, stream.position)
        )
    )
