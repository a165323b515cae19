"""Promises that depend on what a descriptor has been asked before, and the log that records it."""

from typing import NamedTuple

from typing_extensions import override

from mmproof.cint import U32, U64, ULONG_MAX
from mmproof.claims.language import always, assume
from mmproof.claims.model import Outcome, Step
from mmproof.claims.readahead.models import Settings, Use, booted
from mmproof.claims.readahead.sources import FILEMAP, TODAY
from mmproof.claims.readahead.today.terms import IS_ON, ceiling, descriptor, makes_a_window
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.machine import MachineState
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller, Reason
from mmproof.policies.tuples import item, with_item


class Log(NamedTuple):
    ceiling: U32 = 0
    """The largest that any call on the descriptor has had."""
    position: U64 = ULONG_MAX
    """The page after its last finished read, or its last directory block."""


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
            largest = max(log.ceiling, ceiling(self.policy, self.settings, state.machine, visit))
            position = _position(log, visit, is_over=not outcome.state.busy)
            logs = with_item(logs, visit.fd, Log(largest, position))
        return Outcome(Logged(outcome.state, logs), outcome.events)


def _position(log: Log, visit: Visit, is_over: bool) -> int:
    if visit.caller == Caller.DIRECTORY:
        return visit.page
    is_read = visit.caller in (Caller.READ, Caller.SPLICE)
    return visit.page + 1 if is_read and is_over else log.position


@always(
    "readahead.bounded-by-ceiling",
    LoggedUse,
    source="The true form of readahead.bounded-by-max since Linux 6.1",
    assumes="A call's ceiling is its maximum, or as much of a larger read as fits in one I/O.",
)
def bounded_by_ceiling(policy: Filemap, step: LoggedStep) -> bool:
    """No window exceeds the largest ceiling that its descriptor has had."""
    fetches = step.each(Fetch)
    assume(makes_a_window(fetches))
    largest = item(step.after.logs, step.each(Visit)[0].fd).ceiling
    return all(fetch.batch.size <= largest for fetch in fetches if fetch.batch.is_window)


@always(
    "readahead.bounded-by-own-ceiling",
    LoggedUse,
    source=f"{TODAY}: every new size is capped at max_pages",
    fails_on=(Filemap,),
    too_deep_on=(Filemap,),
)
def bounded_by_own_ceiling(policy: Filemap, step: LoggedStep) -> bool:
    """No window exceeds the ceiling of the call that makes it."""
    fetches = step.each(Fetch)
    assume(makes_a_window(fetches))
    own = ceiling(policy, step.settings, step.before.machine, step.each(Visit)[0])
    return all(fetch.batch.size <= own for fetch in fetches if fetch.batch.is_window)


def is_judged_by_last_request(policy: Filemap, step: LoggedStep) -> bool:
    """A miss gets a first window only if it is sequential, and some window whenever it is."""
    assume(step.each(Visit) and 0 < step.settings.ra_pages < policy.sane_maximum)
    visit, before, fetches = step.each(Visit)[0], step.before.machine, step.each(Fetch)
    assume(visit.caller == Caller.READ and not visit.cached)
    assume(not descriptor(before, visit).random)
    follows = 0 <= visit.page - item(step.before.logs, visit.fd).position <= 1
    if follows or visit.page == 0 or visit.left > ceiling(policy, step.settings, before, visit):
        return makes_a_window(fetches)
    return fetches[0].batch.reason != Reason.SEQUENTIAL_FIRST


_SEQUENTIAL = (
    f"{IS_ON} The caller is read(), without RANDOM advice. A miss at page 0, or in a request above"
    " the ceiling, counts as sequential."
)


@always(
    "readahead.request-is-not-its-own-history",
    LoggedUse,
    source=f"{FILEMAP}: prev_pos is the end of the last read",
    assumes=_SEQUENTIAL,
    fails_on=(Filemap,),
    too_deep_on=(Filemap,),
)
def request_is_not_its_own_history(policy: Filemap, step: LoggedStep) -> bool:
    """A miss is sequential just if it follows the previous request, never the request itself."""
    return is_judged_by_last_request(policy, step)


@always(
    "readahead.first-page-follows-last-request",
    LoggedUse,
    source="The true form of readahead.request-is-not-its-own-history on Linux 6.1",
    assumes=_SEQUENTIAL,
)
def first_page_follows_last_request(policy: Filemap, step: LoggedStep) -> bool:
    """A miss on a request's first page is sequential just if it follows the previous request."""
    assume(not step.before.machine.busy)
    return is_judged_by_last_request(policy, step)
