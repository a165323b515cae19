"""Invariants that carry the inductive proofs. The solver proves each before it uses it."""

from typing import Any

from mmproof.cint import ULONG_MAX
from mmproof.claims.language import lemma
from mmproof.claims.readahead.models import SANE_MAXIMUM, AnyUse, Settings
from mmproof.claims.readahead.streams import (
    QuietStream,
    Stream,
    StreamModel,
    Streams,
    StreamSettings,
)
from mmproof.machine.machine import MachineState
from mmproof.machine.pageset import span
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Caller, Request, Window
from mmproof.policies.readahead.ondemand import FileRaState, OnDemand


def is_sane(request: Request) -> bool:
    if request.caller == Caller.SPLICE:
        return request.start <= request.page and request.page + request.left - request.start <= 16
    return request.start <= request.page


@lemma(AnyUse)
def bookkeeping(policy: Readahead[Any], settings: Settings, state: MachineState) -> bool:
    return (
        state.fd < len(state.descriptors)
        and is_sane(state.request)
        and all(ra.ra_pages == settings.ra_pages for ra in state.descriptors)
    )


@lemma(AnyUse)
def marks_are_on_cached_pages(
    policy: Readahead[Any], settings: Settings, state: MachineState
) -> bool:
    return state.cache.marks <= state.cache.cached


def is_unset_or_well_formed(window: Window, maximum: int) -> bool:
    return window == (0, 0, 0) or (0 < window.size <= maximum and window.lookahead <= window.size)


@lemma(AnyUse)
def window_is_well_formed(policy: OnDemand, settings: Settings, state: MachineState) -> bool:
    return settings.ra_pages >= SANE_MAXIMUM or all(
        is_unset_or_well_formed(policy.window(ra), settings.ra_pages) for ra in state.descriptors
    )


@lemma(StreamModel)
def one_reader(policy: Readahead[Any], settings: StreamSettings, state: Streams) -> bool:
    machine, position = state.machine, state.streams[0].position
    request = machine.request
    return (
        (state.reading, machine.fd, request.caller) == (0, 0, Caller.READ)
        and machine.descriptors[0].ra_pages == settings.ra_pages
        and position <= 2**63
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
    if stream.window_size == 0 or (settings.first_page == 0 and stream.window_start == 1):
        return True
    return mark >= settings.file_pages or mark in machine.cache.marks


@lemma(QuietStream)
def device_is_idle(policy: Readahead[Any], settings: StreamSettings, state: Streams) -> bool:
    return not state.machine.cache.congested
