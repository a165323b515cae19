"""Any combination of parts under any workload. The policy being checked is the replacement."""

from collections.abc import Callable
from enum import IntEnum
from typing import Annotated, Any, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.machine.events import OutOfMemory, PageId
from mmproof.machine.filemap import OutOfMemoryError
from mmproof.machine.kernel import Kernel
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.machine.rescuer import RescuerState
from mmproof.machine.rmap import Mapping
from mmproof.machine.slab import NO_OBJECTS, SlabState
from mmproof.machine.snapshot import MemoryState, snapshot, thaw
from mmproof.machine.writeback import Disk
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.separate import Flags
from mmproof.policies.flags.shared import Shared
from mmproof.policies.readahead.interface import Device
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


class LimitedState(NamedTuple):
    pages: MemoryState = MemoryState()
    # The rest is read off `pages`, for the claims.
    flags: tuple[tuple[PageId, PageFlags], ...] = ()
    rescuer: RescuerState = RescuerState()
    caches: tuple[SlabState, ...] = NO_OBJECTS


class CombinedState(NamedTuple):
    memory: LimitedState
    descriptors: tuple[Any, ...]
    """The readahead state of each file's one descriptor."""


WorkloadStep = Step[Combination, CombinedState]

_READAHEADS = (Legacy(), OnDemand())
_FLAGS = (Flags(), Shared())


def parts_of(replacement: Replacement, chosen: Combination) -> Parts:
    return Parts(
        readahead=_READAHEADS[chosen.on_demand],
        device=Device(chosen.ra_pages),
        fault_around=False,
        replacement=replacement,
        memory_pages=chosen.memory_pages,
        has_swap=True,
        flags=_FLAGS[chosen.shared_bit],
        disk=Disk.SLOW,
        rescue=(None, Rescue(), Repaired())[chosen.rescue],
        slab=SlabBalancing() if chosen.slab else None,
    )


def kernel_of(replacement: Replacement, chosen: Combination, state: CombinedState) -> Kernel:
    files = [(backing,) for backing in BACKINGS]
    parts = parts_of(replacement, chosen)
    return thaw(parts, state.memory.pages, files, chosen.file_pages, state.descriptors)


def _frozen(kernel: Kernel) -> CombinedState:
    memory = snapshot(kernel)
    flags = tuple((folio.page(), folio.io.value) for folio in kernel.memcg.folios())
    descriptors = kernel.files[0].ra(), kernel.files[1].ra()
    return CombinedState(LimitedState(memory, flags, memory.rescuer, memory.caches), descriptors)


class Workload(Model[Replacement, Combination, CombinedState]):
    """Reads, faults, writes and reclaim on two files and anonymous memory, under a memory limit,
    with either readahead of 2007, either flag layout, and optional rescue and slab balancing.
    """

    settings_type = Combination
    symbolic = False

    @override
    def initial(self) -> CombinedState:
        kernel = kernel_of(self.policy, self.settings, CombinedState(LimitedState(), ()))
        for number, mapping in enumerate(_MAPPINGS):
            kernel.mmap(number, mapping.file, mapping.advice, mapping.executable)
        return _frozen(kernel)

    def _after(
        self, state: CombinedState, act: Callable[[Kernel], object]
    ) -> Outcome[CombinedState]:
        kernel = kernel_of(self.policy, self.settings, state)
        try:
            act(kernel)
        except OutOfMemoryError:
            failure = OutOfMemory(kernel.memcg.usage)
            return Outcome(_frozen(kernel), (*kernel.observer.take_events(), failure))
        return Outcome(_frozen(kernel), kernel.observer.take_events())

    @action
    def read(
        self, state: CombinedState, file: File, start: Offset, count: Count = 1
    ) -> Outcome[CombinedState]:
        return self._after(state, lambda it: it.pread(file, start * PAGE_SIZE, count * PAGE_SIZE))

    @action
    def touch(self, state: CombinedState, region: Region, page: Offset) -> Outcome[CombinedState]:
        """Anonymous memory is touched by writing to it."""
        assume(page < self.settings.file_pages)

        def act(kernel: Kernel) -> None:
            kernel.touch(region, page)
            if region == Region.ANONYMOUS:
                folio = kernel.memcg.find(PageId(_MAPPINGS[region].file, page))
                kernel.memcg.writeback.set_dirty(folio)

        return self._after(state, act)

    @action
    def write(self, state: CombinedState, file: File, page: Offset) -> Outcome[CombinedState]:
        assume(page < self.settings.file_pages)
        return self._after(state, lambda it: it.pwrite(file, page * PAGE_SIZE, PAGE_SIZE))

    @action
    def flush(self, state: CombinedState) -> Outcome[CombinedState]:
        assume(state.memory.pages.unsaved)
        return self._after(state, lambda kernel: kernel.lists().flush())

    @action
    def end_writeback(self, state: CombinedState) -> Outcome[CombinedState]:
        assume(any(flags.writeback for _, flags in state.memory.flags))
        return self._after(state, lambda it: it.lists().end_writeback(it.memcg.folios()))

    @action
    def look_up(self, state: CombinedState, kind: Kind) -> Outcome[CombinedState]:
        assume(self.settings.slab)
        return self._after(state, lambda kernel: kernel.look_up(kind))

    @action
    def reclaim(self, state: CombinedState, count: Count = 1) -> Outcome[CombinedState]:
        return self._after(state, lambda kernel: kernel.reclaim(count))
