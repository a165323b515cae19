"""Any combination of parts under any workload. The policy being checked is the replacement."""

from collections.abc import Callable
from enum import IntEnum
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.machine.combined.machine import CombinedMachine, CombinedState
from mmproof.machine.combined.memory import LimitedState
from mmproof.machine.combined.parts import Parts
from mmproof.machine.memory.tables import Mapping
from mmproof.policies.flags.separate import Flags
from mmproof.policies.flags.shared import Shared
from mmproof.policies.readahead.legacy import Legacy
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.policies.replacement import Advice, Backing, Replacement
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.interface import Kind

File = Annotated[int, Range(0, 1)]
Offset = Annotated[int, Range(0, 4095)]
Count = Annotated[int, Range(1, 256)]


class Region(IntEnum):
    """The machine's mappings, of files 0 and 1 and of anonymous memory."""

    SEQUENTIAL = 0
    EXECUTABLE = 1
    ANONYMOUS = 2


_MAPPINGS = (Mapping(0, advice=Advice.SEQUENTIAL), Mapping(1, executable=True), Mapping(2))
BACKINGS = (Backing.FILE, Backing.FILE, Backing.ANONYMOUS)


class Protection(IntEnum):
    NONE = 0
    POSTED = 1
    REPAIRED = 2


class Combination(NamedTuple):
    memory_pages: Annotated[int, Range(1, 256)]
    ra_pages: Annotated[int, Range(0, 64)]
    file_pages: Annotated[int, Range(1, 4096)]
    on_demand: bool = True
    """`readahead@2007`, or else `readahead@legacy`."""
    shared_bit: bool = False
    """`flags@shared`, or else `flags@separate`."""
    rescue: Protection = Protection.NONE
    slab: bool = False


WorkloadStep = Step[Combination, CombinedState]


def parts_of(replacement: Replacement, chosen: Combination) -> Parts:
    return Parts(
        readahead=OnDemand() if chosen.on_demand else Legacy(),
        replacement=replacement,
        flags=Shared() if chosen.shared_bit else Flags(),
        memory_pages=chosen.memory_pages,
        rescue=(None, Rescue(), Repaired())[chosen.rescue],
        slab=SlabBalancing() if chosen.slab else None,
        backings=BACKINGS,
    )


class Workload(Model[Replacement, Combination, CombinedState]):
    """Reads, faults, writes and reclaim on two files and anonymous memory, under a memory limit,
    with either readahead of 2007, either flag layout, and optional rescue and slab balancing.
    """

    settings_type = Combination
    symbolic = False

    @override
    def initial(self) -> CombinedState:
        readahead = parts_of(self.policy, self.settings).readahead
        opened = (readahead.file_ra_state_init(self.settings.ra_pages),) * 2

        def map_all(machine: CombinedMachine) -> None:
            for number, mapping in enumerate(_MAPPINGS):
                machine.memory.mmap(number, mapping)

        return self._after(CombinedState(LimitedState(), opened), map_all).state

    def _after(
        self, state: CombinedState, act: Callable[[CombinedMachine], object]
    ) -> Outcome[CombinedState]:
        parts = parts_of(self.policy, self.settings)
        machine = CombinedMachine(parts, self.settings.file_pages, state)
        act(machine)
        return Outcome(machine.freeze(), machine.memory.take_events())

    @action
    def read(
        self, state: CombinedState, file: File, start: Offset, count: Count = 1
    ) -> Outcome[CombinedState]:
        return self._after(state, lambda machine: machine.read(file, start, count))

    @action
    def touch(self, state: CombinedState, region: Region, page: Offset) -> Outcome[CombinedState]:
        assume(page < self.settings.file_pages)
        return self._after(state, lambda machine: machine.touch(region, page))

    @action
    def write(self, state: CombinedState, file: File, page: Offset) -> Outcome[CombinedState]:
        assume(page < self.settings.file_pages)
        return self._after(state, lambda machine: machine.write(file, page))

    @action
    def flush(self, state: CombinedState) -> Outcome[CombinedState]:
        assume(state.memory.pages.dirty)
        return self._after(state, lambda machine: machine.memory.flush())

    @action
    def end_writeback(self, state: CombinedState) -> Outcome[CombinedState]:
        assume(any(flags.writeback for _, flags in state.memory.flags))
        return self._after(state, lambda machine: machine.memory.end_all_writeback())

    @action
    def look_up(self, state: CombinedState, kind: Kind) -> Outcome[CombinedState]:
        assume(self.settings.slab)
        return self._after(state, lambda machine: machine.look_up(kind))

    @action
    def reclaim(self, state: CombinedState, count: Count = 1) -> Outcome[CombinedState]:
        return self._after(state, lambda machine: machine.memory.reclaim(count))
