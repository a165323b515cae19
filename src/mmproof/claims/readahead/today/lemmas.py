"""Invariants for the proofs about today's kernels. The solver proves each before it uses it."""

from mmproof.claims.language import lemma
from mmproof.claims.readahead.lemmas import is_cached_up_to, is_fresh
from mmproof.claims.readahead.models import AnyUse, Settings
from mmproof.claims.readahead.streams import QuietStream, Stream, Streams, StreamSettings
from mmproof.claims.readahead.today.history import Logged, LoggedUse
from mmproof.claims.readahead.versions import (
    has_large_folios,
    sane_maximum,
    window_of,
)
from mmproof.machine.pageset import span
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.filemap import MAX_RW_PAGES, Filemap, RaState
from mmproof.policies.readahead.interface import Caller
from mmproof.policies.readahead.linux_6_12 import Linux612


def is_orderly(policy: Filemap, settings: Settings, state: MachineState) -> bool:
    """Only reads take more than a step, and only advice changes a maximum."""
    request, maximum = state.request, settings.ra_pages
    return (
        state.fd < len(state.descriptors)
        and request.caller in (Caller.READ, Caller.SPLICE)
        and request.left <= MAX_RW_PAGES
        and not request.ends_mid_page
        and (not state.busy or request.page < settings.file_pages)
        and (
            maximum >= sane_maximum(policy)
            or all(maximum <= ra.ra_pages <= 2 * maximum for ra in state.descriptors)
        )
    )


@lemma(AnyUse)
def requests_are_orderly(policy: Filemap, settings: Settings, state: MachineState) -> bool:
    return is_orderly(policy, settings, state)


@lemma(AnyUse)
def marks_need_pages(policy: Filemap, settings: Settings, state: MachineState) -> bool:
    cache = state.cache
    return cache.marks <= cache.cached if settings.ra_pages > 0 else not cache.marks


def is_unset_or_modest(ra: RaState) -> bool:
    if ra.size == 0:
        return (ra.start, ra.async_size) == (0, 0)
    return ra.async_size <= ra.size < 2**31 and ra.start < 2**63 + 2**32


@lemma(AnyUse)
def window_is_modest(policy: Filemap, settings: Settings, state: MachineState) -> bool:
    return settings.ra_pages >= sane_maximum(policy) or all(
        is_unset_or_modest(ra) for ra in state.descriptors
    )


@lemma(LoggedUse)
def logged_requests_are_orderly(policy: Filemap, settings: Settings, state: Logged) -> bool:
    return is_orderly(policy, settings, state.machine)


@lemma(LoggedUse)
def advice_is_logged(policy: Filemap, settings: Settings, state: Logged) -> bool:
    pairs = zip(state.machine.descriptors, state.logs, strict=True)
    return all((ra.ra_pages, ra.random) == (log.maximum(settings), log.random) for ra, log in pairs)


@lemma(LoggedUse)
def window_is_within_ceiling(policy: Filemap, settings: Settings, state: Logged) -> bool:
    pairs = zip(state.machine.descriptors, state.logs, strict=True)
    return all(ra.size <= log.ceiling for ra, log in pairs)


@lemma(LoggedUse)
def idle_position_is_logged(policy: Filemap, settings: Settings, state: Logged) -> bool:
    machine = state.machine
    return all(
        ra.prev_index == state.logs[fd].position or (machine.busy and machine.fd == fd)
        for fd, ra in enumerate(machine.descriptors)
    )


@lemma(LoggedUse)
def position_is_logged(policy: Linux612, settings: Settings, state: Logged) -> bool:
    pairs = zip(state.machine.descriptors, state.logs, strict=True)
    return all(ra.prev_index == log.position for ra, log in pairs)


@lemma(QuietStream)
def stream_is_plain(policy: Filemap, settings: StreamSettings, state: Streams) -> bool:
    machine = state.machine
    ra, request = machine.descriptors[0], machine.request
    return (
        (ra.order, ra.random, request.ends_mid_page) == (0, False, False)
        and request.left <= MAX_RW_PAGES
        and machine.cache.marks <= machine.cache.cached
    )


def is_read_as_asked(settings: StreamSettings, machine: MachineState, stream: Stream) -> bool:
    """The first request looked random, so just its pages were fetched."""
    position = stream.position
    return (
        position > 0
        and (machine.busy or machine.descriptors[0].prev_index == position)
        and is_cached_up_to(position + machine.request.left, settings, machine, position)
    )


def is_running(settings: StreamSettings, machine: MachineState, stream: Stream) -> bool:
    """The descriptor holds the stream's last window, and just that window's mark lies ahead."""
    ra, position, end = machine.descriptors[0], stream.position, stream.window_end
    mark = end - ra.async_size
    return (
        (ra.start, ra.size) == (stream.window_start, stream.window_size)
        and ra.async_size <= ra.size < 2**31
        and (ra.async_size > 0 or ra.size == settings.ra_pages == 1)
        and position <= mark
        and mark > 0
        and end < settings.file_pages
        and machine.cache.marks == span(mark, min(mark + 1, end))
        and is_cached_up_to(end, settings, machine, position)
    )


@lemma(QuietStream)
def stream_follows_its_mark(policy: Filemap, settings: StreamSettings, state: Streams) -> bool:
    machine, stream = state.machine, state.streams[0]
    if has_large_folios(policy) and settings.ra_pages == 1:
        return True  # Since 6.12, a window of one page leads nowhere.
    if span(stream.position, settings.file_pages) <= machine.cache.cached:
        return True
    if stream.window_size > 0:
        return is_running(settings, machine, stream)
    return (
        window_of(policy, machine.descriptors[0]) == (0, 0, 0)
        and not machine.cache.marks
        and (is_fresh(settings, machine, stream) or is_read_as_asked(settings, machine, stream))
    )
