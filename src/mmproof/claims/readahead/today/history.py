"""Promises that depend on what a descriptor has been asked before, and the log that records it."""

from typing import NamedTuple

from typing_extensions import override

from mmproof.cint import U32, U64, ULONG_MAX, u32, u64
from mmproof.claims.language import always, assume
from mmproof.claims.model import Outcome, Step, action
from mmproof.claims.readahead.heuristics import mark_position
from mmproof.claims.readahead.models import Descriptor, Settings, Use, booted
from mmproof.claims.readahead.reads import reads_within
from mmproof.claims.readahead.sources import FILEMAP, TODAY
from mmproof.claims.readahead.today.terms import (
    assume_on,
    assume_read,
    ceiling,
    descriptor,
    makes_a_window,
)
from mmproof.claims.readahead.versions import window_of
from mmproof.claims.versions import extends
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.pageset import span
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller, Pattern
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.tuples import item, with_item


class Log(NamedTuple):
    ceiling: U32 = 0
    """The largest that any call on the descriptor has had."""
    position: U64 = ULONG_MAX
    """The page after its last finished read, or its last directory block."""
    doubled: bool = False
    random: bool = False
    """What advice has asked for. The descriptor's own record of that is the policy's to write."""

    def maximum(self, settings: Settings) -> int:
        return u32(2 * settings.ra_pages) if self.doubled else settings.ra_pages


class Logged(NamedTuple):
    machine: MachineState
    logs: tuple[Log, ...]


LoggedStep = Step[Settings, Logged]


class LoggedUse(Use[Logged]):
    """Any calls on two descriptors of one file, with evictions and advice at any moment, and with
    or without large folios.
    """

    policy: Filemap
    search_first = ("read", "force")

    @override
    def initial(self) -> Logged:
        return Logged(booted(self.policy, self.settings, descriptors=2), (Log(), Log()))

    @override
    def machine(self, state: Logged) -> MachineState:
        return state.machine

    @override
    def recorded(self, state: Logged, outcome: Outcome[MachineState]) -> Outcome[Logged]:
        logs = state.logs
        for visit in outcome.events[:1]:
            log = item(logs, visit.fd)
            largest = max(log.ceiling, own_ceiling(self.policy, self.settings, state, visit))
            position = _position(log, visit, is_over=not outcome.state.busy)
            logs = with_item(logs, visit.fd, log._replace(ceiling=largest, position=position))
        return Outcome(Logged(outcome.state, logs), outcome.events)

    @action
    @override
    def fadvise(self, state: Logged, advice: Pattern, fd: Descriptor = 0) -> Outcome[Logged]:
        log = item(state.logs, fd)._replace(random=advice == Pattern.RANDOM)
        if advice != Pattern.RANDOM:
            log = log._replace(doubled=advice == Pattern.SEQUENTIAL)
        return super().fadvise(state._replace(logs=with_item(state.logs, fd, log)), advice, fd)


def own_ceiling(policy: Filemap, settings: Settings, before: Logged, visit: Visit) -> int:
    maximum = item(before.logs, visit.fd).maximum(settings)
    return ceiling(policy, settings, before.machine, visit, maximum)


def _position(log: Log, visit: Visit, is_over: bool) -> int:
    if visit.caller == Caller.DIRECTORY:
        return visit.page
    is_read = visit.caller in (Caller.READ, Caller.SPLICE)
    return visit.page + 1 if is_read and is_over else log.position


def fetching_visit(step: LoggedStep) -> Visit:
    assume(step.each(Fetch), "Something is fetched.")
    visit = step.each(Visit)[0]
    assume(visit.caller != Caller.FORCED, "The caller is not forced readahead.")
    return visit


def is_bounded(step: LoggedStep, visit: Visit, asked: int, read: int) -> bool:
    fetches = step.each(Fetch)
    is_asked_within = all(batch.size <= asked for batch, _ in fetches if batch.is_window)
    return is_asked_within and reads_within(read, visit, fetches)


@always(
    "readahead.bounded-by-ceiling",
    LoggedUse,
    source="The true form of readahead.bounded-by-max since Linux 6.1",
    too_deep_on=(Linux612,),
)
def bounded_by_ceiling(policy: Filemap, step: LoggedStep) -> bool:
    """No window exceeds the largest ceiling that its descriptor has had, as it is asked for or as
    it is read. A call's ceiling is its maximum, or as much of a larger read as fits in one I/O.
    """
    visit = fetching_visit(step)
    largest = item(step.after.logs, visit.fd).ceiling
    return is_bounded(step, visit, asked=largest, read=largest)


@always(
    "readahead.bounded-by-twice-the-ceiling",
    LoggedUse,
    source="The true form of readahead.bounded-by-ceiling on Linux 6.12",
)
def bounded_by_twice_the_ceiling(policy: Linux612, step: LoggedStep) -> bool:
    """No window is asked for above the largest ceiling that its descriptor has had, and what is
    read for it stays within twice that.
    """
    visit = fetching_visit(step)
    largest = item(step.after.logs, visit.fd).ceiling
    return is_bounded(step, visit, asked=largest, read=2 * largest)


@always(
    "readahead.bounded-by-own-ceiling",
    LoggedUse,
    source=f"{TODAY}: every new size is capped at max_pages",
    fails_on=(Filemap,),
    too_deep_on=(Filemap,),
)
def bounded_by_own_ceiling(policy: Filemap, step: LoggedStep) -> bool:
    """No window exceeds the ceiling of the call that makes it."""
    visit = fetching_visit(step)
    own = own_ceiling(policy, step.settings, step.before, visit)
    return is_bounded(step, visit, asked=own, read=own)


def is_judged_by_last_request(policy: Filemap, step: LoggedStep) -> bool:
    """A miss gets a window whenever it is sequential, and otherwise only for another reason."""
    assume_on(step.settings)
    assume(step.each(Visit), "The step visits a page.")
    visit, fetches = step.each(Visit)[0], step.each(Fetch)
    log = item(step.before.logs, visit.fd)
    assume_read(visit)
    assume(not visit.cached, "The page is missing.")
    assume(not log.random, "The descriptor is not advised RANDOM.")
    is_oversize = visit.left > own_ceiling(policy, step.settings, step.before, visit)
    if 0 <= visit.page - log.position <= 1 or visit.page == 0 or is_oversize:
        return makes_a_window(fetches)
    return not makes_a_window(fetches) or _is_explained(policy, step, visit)


def _is_explained(policy: Filemap, step: LoggedStep, visit: Visit) -> bool:
    """Whether a window is that of context readahead or, on Linux 6.1, follows the last one."""
    before = step.before.machine
    window = window_of(policy, descriptor(before, visit))
    is_expected = visit.page in (mark_position(window), u64(window.start + window.size))
    # A scan that begins inside a large folio may count too many pages.
    trail = 1 if step.settings.large_folios else visit.left + 1
    has_trail = span(visit.page - trail, visit.page) <= before.cache.cached
    is_marked_last = step.each(Fetch)[0].batch.lookahead == 1
    return (has_trail and is_marked_last) or (is_expected and not extends(policy, Linux612))


@always(
    "readahead.request-is-not-its-own-history",
    LoggedUse,
    role="rule",
    source=f"{FILEMAP}: prev_pos is the end of the last read",
    fails_on=(Filemap,),
    too_deep_on=(Filemap,),
)
def request_is_not_its_own_history(policy: Filemap, step: LoggedStep) -> bool:
    """A miss is sequential just if it follows the previous request, never the request itself.
    One at page 0, or in a request above the ceiling, counts as sequential too.
    """
    return is_judged_by_last_request(policy, step)


@always(
    "readahead.first-page-follows-last-request",
    LoggedUse,
    role="rule",
    source="The true form of readahead.request-is-not-its-own-history on Linux 6.1",
)
def first_page_follows_last_request(policy: Filemap, step: LoggedStep) -> bool:
    """A miss on a request's first page is sequential just if it follows the previous request.
    One at page 0, or in a request above the ceiling, counts as sequential too.
    """
    assume(not step.before.machine.busy, "A request starts.")
    return is_judged_by_last_request(policy, step)
