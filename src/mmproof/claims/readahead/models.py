"""The uses of a file that readahead's claims range over. A step is a visit to one page."""

from typing import Annotated, Any, NamedTuple

from typing_extensions import override

from mmproof.cint import U64, Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.machine.machine import Machine, MachineState, boot
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Caller

# A file offset is a signed 64-bit number, so these are generous even if a page were a byte.
Page = Annotated[int, Range(0, 2**63 - 1)]
Count = Annotated[int, Range(1, 2**63)]
FilePages = Annotated[int, Range(0, 2**63)]
Descriptor = Annotated[int, Range(0, 1)]

SANE_MAXIMUM = 2**62
"""From this maximum up, four times a window no longer fits in 64 bits."""


class Settings(NamedTuple):
    ra_pages: U64
    """The maximum window."""
    file_pages: FilePages


UseStep = Step[Settings, MachineState]


class AnyUse(Model[Readahead[Any], Settings, MachineState]):
    """Any calls on two descriptors of one file, with evictions and congestion at any moment."""

    settings_type = Settings
    search_first = ("read", "evict", "congest")

    @override
    def initial(self) -> MachineState:
        return boot(self.policy, self.settings.ra_pages, descriptors=2)

    @override
    def busy(self, state: MachineState) -> bool:
        return state.busy

    @action
    def read(
        self, state: MachineState, start: Page, count: Count = 1, fd: Descriptor = 0
    ) -> Outcome[MachineState]:
        return request(self.policy, self.settings, state, Caller.READ, fd, start, count)

    @action
    def fault(self, state: MachineState, page: Page, fd: Descriptor = 0) -> Outcome[MachineState]:
        return request(self.policy, self.settings, state, Caller.FAULT, fd, page, 1)

    @action
    def splice(
        self, state: MachineState, start: Page, count: Count = 1, fd: Descriptor = 0
    ) -> Outcome[MachineState]:
        return request(self.policy, self.settings, state, Caller.SPLICE, fd, start, count)

    @action
    def readdir(self, state: MachineState, page: Page, fd: Descriptor = 0) -> Outcome[MachineState]:
        return request(self.policy, self.settings, state, Caller.DIRECTORY, fd, page, 1)

    @action
    def force(self, state: MachineState, start: Page, count: Count = 1) -> Outcome[MachineState]:
        return request(self.policy, self.settings, state, Caller.FORCED, 0, start, count)

    @action
    def evict(self, state: MachineState, start: Page, count: Count = 1) -> Outcome[MachineState]:
        return evict(self.policy, self.settings, state, start, count)

    @action
    def congest(self, state: MachineState, on: bool) -> Outcome[MachineState]:
        return congest(self.policy, self.settings, state, on)

    @action
    def resume(self, state: MachineState) -> Outcome[MachineState]:
        return resume(self.policy, self.settings, state)


def request(
    policy: Readahead[Any],
    settings: Settings,
    state: MachineState,
    caller: Caller,
    fd: int,
    start: int,
    count: int,
) -> Outcome[MachineState]:
    """Open a request and visit its first page."""
    assume(not state.busy)
    machine = Machine(policy, settings.file_pages, state)
    machine.begin(caller, fd, start, count)
    machine.visit()
    return Outcome(machine.freeze(), machine.take_events())


def resume(
    policy: Readahead[Any], settings: Settings, state: MachineState
) -> Outcome[MachineState]:
    """Visit the next page of the open request."""
    assume(state.busy)
    machine = Machine(policy, settings.file_pages, state)
    machine.visit()
    return Outcome(machine.freeze(), machine.take_events())


def evict(
    policy: Readahead[Any], settings: Settings, state: MachineState, start: int, count: int
) -> Outcome[MachineState]:
    machine = Machine(policy, settings.file_pages, state)
    machine.evict(start, count)
    return Outcome(machine.freeze())


def congest(
    policy: Readahead[Any], settings: Settings, state: MachineState, on: bool
) -> Outcome[MachineState]:
    machine = Machine(policy, settings.file_pages, state)
    machine.congest(on)
    return Outcome(machine.freeze())
