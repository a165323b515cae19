"""The uses of a file that readahead's claims range over. A step is a visit to one page."""

from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar

from typing_extensions import override

from mmproof.cint import U64, UINT_MAX, Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.readahead.versions import has_large_folios, heeds_advice, longest_request
from mmproof.claims.versions import extends
from mmproof.machine.symbolic.machine import PLAIN_DEVICE, Machine, MachineState, boot
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller, Device, Pattern
from mmproof.policies.readahead.translated import MAX_FILE_PAGES, MAX_LOOPED, Translated, WithLoops
from mmproof.policies.replacement import Advice
from mmproof.policies.tuples import item

StateT = TypeVar("StateT")

# A file offset is a signed 64-bit number, so these are generous even if a page were a byte.
Page = Annotated[int, Range(0, 2**63 - 1)]
Count = Annotated[int, Range(1, 2**63)]
FilePages = Annotated[int, Range(0, 2**63)]
Descriptor = Annotated[int, Range(0, 1)]
IoPages = Annotated[int, Range(1, UINT_MAX)]

_FAULTS = (Caller.NORMAL_FAULT, Caller.FAULT, Caller.RANDOM_FAULT)


class Settings(NamedTuple):
    ra_pages: U64
    """The maximum window: read_ahead_kb, in pages."""
    file_pages: FilePages
    io_pages: IoPages = 1
    """max_sectors_kb, in pages. It counts from Linux 6.1 on, and only above `ra_pages`."""
    large_folios: bool = False


def device_of(policy: Readahead[Any], settings: Settings) -> Device:
    """A version is told only what it has rules for, so that its proofs have no idle cases."""
    if not heeds_advice(policy):
        return PLAIN_DEVICE
    large_folios = has_large_folios(policy) and settings.large_folios
    return Device(settings.ra_pages, settings.io_pages, large_folios)


def largest_file(policy: Readahead[Any]) -> int:
    return MAX_FILE_PAGES if extends(policy, Translated) else 2**63


def booted(policy: Readahead[Any], settings: Settings, descriptors: int) -> MachineState:
    assume(
        has_large_folios(policy) or not settings.large_folios,
        "There are no large folios before Linux 6.12.",
    )
    assume(
        not extends(policy, Filemap) or settings.ra_pages <= UINT_MAX,
        "From Linux 6.1 on, the maximum is an unsigned int.",
    )
    assume(
        not extends(policy, Translated) or settings.file_pages <= MAX_FILE_PAGES,
        "For a tree's C, a file has fewer than 2^51 pages.",
    )
    if extends(policy, WithLoops):
        assume(
            max(settings.ra_pages, settings.io_pages) <= MAX_LOOPED,
            f"For a tree's own loops, the maximum and an I/O have at most {MAX_LOOPED:,} pages.",
        )
    return boot(policy, settings.ra_pages, descriptors)


def thawed(policy: Readahead[Any], settings: Settings, state: MachineState) -> Machine:
    return Machine(policy, settings.file_pages, state, device_of(policy, settings))


UseStep = Step[Settings, MachineState]


class Use(Model[Readahead[Any], Settings, StateT]):
    """The calls on two descriptors of one file. A subclass may keep a record beside the machine."""

    settings_type = Settings
    search_first: ClassVar[tuple[str, ...]] = ("read", "evict", "congest")

    def machine(self, state: StateT) -> MachineState:
        raise NotImplementedError

    def recorded(self, state: StateT, outcome: Outcome[MachineState]) -> Outcome[StateT]:
        raise NotImplementedError

    @override
    def busy(self, state: StateT) -> bool:
        return self.machine(state).busy

    def call(
        self, state: StateT, caller: Caller, fd: int, start: int, count: int
    ) -> Outcome[StateT]:
        machine = self.machine(state)
        return self.recorded(
            state, request(self.policy, self.settings, machine, caller, fd, start, count)
        )

    @action
    def read(
        self, state: StateT, start: Page, count: Count = 1, fd: Descriptor = 0
    ) -> Outcome[StateT]:
        return self.call(state, Caller.READ, fd, start, count)

    @action
    def fault(
        self, state: StateT, page: Page, fd: Descriptor = 0, advice: Advice = Advice.SEQUENTIAL
    ) -> Outcome[StateT]:
        """A fault that fault-around has not served, in a mapping with that advice."""
        assume(
            heeds_advice(self.policy) or advice == Advice.SEQUENTIAL,
            "Before Linux 6.1, each mapping is advised sequential.",
        )
        caller = item(_FAULTS, advice) if heeds_advice(self.policy) else Caller.FAULT
        return self.call(state, caller, fd, page, 1)

    @action
    def splice(
        self, state: StateT, start: Page, count: Count = 1, fd: Descriptor = 0
    ) -> Outcome[StateT]:
        return self.call(state, Caller.SPLICE, fd, start, count)

    @action
    def readdir(self, state: StateT, page: Page, fd: Descriptor = 0) -> Outcome[StateT]:
        return self.call(state, Caller.DIRECTORY, fd, page, 1)

    @action
    def force(self, state: StateT, start: Page, count: Count = 1) -> Outcome[StateT]:
        """readahead(2) or POSIX_FADV_WILLNEED, on descriptor 0."""
        return self.call(state, Caller.FORCED, 0, start, count)

    @action
    def evict(self, state: StateT, start: Page, count: Count = 1) -> Outcome[StateT]:
        machine = self.machine(state)
        return self.recorded(state, evict(self.policy, self.settings, machine, start, count))

    @action
    def congest(self, state: StateT, on: bool) -> Outcome[StateT]:
        return self.recorded(state, congest(self.policy, self.settings, self.machine(state), on))

    @action
    def resume(self, state: StateT) -> Outcome[StateT]:
        return self.recorded(state, resume(self.policy, self.settings, self.machine(state)))

    @action
    def fadvise(self, state: StateT, advice: Pattern, fd: Descriptor = 0) -> Outcome[StateT]:
        assume(heeds_advice(self.policy))
        machine = thawed(self.policy, self.settings, self.machine(state))
        machine.advise(fd, advice)
        return self.recorded(state, Outcome(machine.freeze()))


class AnyUse(Use[MachineState]):
    """Any calls on two descriptors of one file, with evictions and congestion at any moment."""

    @override
    def initial(self) -> MachineState:
        return booted(self.policy, self.settings, descriptors=2)

    @override
    def machine(self, state: MachineState) -> MachineState:
        return state

    @override
    def recorded(
        self, state: MachineState, outcome: Outcome[MachineState]
    ) -> Outcome[MachineState]:
        return outcome


class FolioUse(AnyUse):
    """Any calls on two descriptors of one file, with evictions at any moment. The filesystem may
    have large folios, whose exact places the solver does not see.
    """

    symbolic = False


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
    assume(not state.busy, "Requests do not overlap.")
    machine = thawed(policy, settings, state)
    machine.begin(caller, fd, start, count, uncut=longest_request(policy, caller))
    machine.visit()
    return Outcome(machine.freeze(), machine.take_events())


def resume(
    policy: Readahead[Any], settings: Settings, state: MachineState
) -> Outcome[MachineState]:
    """Visit the next page of the open request."""
    assume(state.busy)
    # The solver proves this once, and is then spared the other callers' paths.
    assert policy.goes_page_by_page(state.request.caller)
    machine = thawed(policy, settings, state)
    machine.visit()
    return Outcome(machine.freeze(), machine.take_events())


def evict(
    policy: Readahead[Any], settings: Settings, state: MachineState, start: int, count: int
) -> Outcome[MachineState]:
    machine = thawed(policy, settings, state)
    machine.evict(start, count)
    if extends(policy, Filemap):
        # The caller has a reference to the page that it holds.
        assume(not state.request.holds_page or machine.cache.present(state.request.page))
    return Outcome(machine.freeze())


def congest(
    policy: Readahead[Any], settings: Settings, state: MachineState, on: bool
) -> Outcome[MachineState]:
    machine = thawed(policy, settings, state)
    machine.congest(on)
    return Outcome(machine.freeze())
