"""Small memories under a two-list policy."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims import pages
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.pages import Through as Through
from mmproof.machine.events import PageId
from mmproof.machine.kernel import Kernel
from mmproof.machine.lru.twolist import TwoLists
from mmproof.machine.lru.twolist_state import EMPTY
from mmproof.machine.parts import Parts
from mmproof.machine.snapshot import ENDLESS, MemoryState, snapshot, thaw
from mmproof.machine.writeback import Disk
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Backing
from mmproof.policies.twolist.interface import Lru, Tuning
from mmproof.policies.twolist.split import TwoList

MAX_FILES = 4
MAX_PAGES = 64

File = Annotated[int, Range(0, MAX_FILES - 1)]
Offset = Annotated[int, Range(0, MAX_PAGES - 1)]
Pages = Annotated[int, Range(1, MAX_PAGES)]
Cluster = Annotated[int, Range(1, SWAP_CLUSTER_MAX)]

NO_PAGES = MemoryState(lists=EMPTY)


def thawed(
    policy: TwoList,
    state: MemoryState,
    tuning: Tuning,
    backings: Sequence[Backing],
    file_pages: int = ENDLESS,
    has_flusher: bool = False,
) -> Kernel:
    """`backings` has that of each file."""
    parts = Parts(fault_around=False, replacement=policy, tuning=tuning, disk=Disk.SYNCHRONOUS)
    parts = parts._replace(pages_out_files=not has_flusher)
    return thaw(parts, state, [(backing,) for backing in backings], file_pages)


def take_turn(kernel: Kernel, lru: Lru) -> None:
    assert isinstance(kernel.lru, TwoLists)
    kernel.lru.shrink_list(lru, kernel.lru.cluster)


class Settings(NamedTuple):
    backing: Backing = Backing.FILE
    """Of file 0. The others are ordinary files."""
    files: Annotated[int, Range(1, MAX_FILES)] = 1
    pages: Pages = 2
    """In each file."""
    cluster: Cluster = 1
    has_swap: bool = True
    can_map: bool = True
    has_flusher: bool = False
    """Without one, reclaim writes a dirty page of a file itself, on any version."""

    def backing_of(self, file: int) -> Backing:
        return Backing.FILE if file else self.backing


UseStep = Step[Settings, MemoryState]


class AnyUse(Model[TwoList, Settings, MemoryState]):
    """Pages are used, unmapped, dropped and reclaimed in any order. Writes are instant."""

    settings_type = Settings
    symbolic = False

    @override
    def initial(self) -> MemoryState:
        return NO_PAGES

    @action
    def read(self, state: MemoryState, file: File, page: Offset) -> Outcome[MemoryState]:
        assume(self.settings.backing_of(file) != Backing.ANONYMOUS)
        kernel = self._thaw(state)
        pages.read(kernel, self._page(file, page))
        return _outcome(kernel)

    @action
    def write(self, state: MemoryState, file: File, page: Offset) -> Outcome[MemoryState]:
        assume(self.settings.backing_of(file) != Backing.ANONYMOUS)
        kernel = self._thaw(state)
        pages.write(kernel, self._page(file, page))
        return _outcome(kernel)

    @action
    def touch(
        self, state: MemoryState, file: File, page: Offset, through: Through
    ) -> Outcome[MemoryState]:
        """Use a page through a mapping, which is made if need be."""
        assume(self.settings.can_map)
        kernel, number = self._thaw(state), file * len(Through) + through
        pages.touch(kernel, number, through.mapping(file), self._page(file, page).offset)
        return _outcome(kernel)

    @action
    def munmap(self, state: MemoryState, file: File, through: Through) -> Outcome[MemoryState]:
        assume(self.settings.backing_of(file) != Backing.ANONYMOUS)
        kernel, number = self._thaw(state), file * len(Through) + through
        assume(number in kernel.memcg.vmas)
        kernel.munmap(number)
        return _outcome(kernel)

    @action
    def drop(self, state: MemoryState, file: File, page: Offset) -> Outcome[MemoryState]:
        assume(PageId(file, page) in state.resident)
        kernel = self._thaw(state)
        pages.drop(kernel, PageId(file, page))
        return _outcome(kernel)

    @action
    def shrink(self, state: MemoryState, lru: Lru) -> Outcome[MemoryState]:
        """One turn of one list."""
        assume(state.lists.lists[lru])
        kernel = self._thaw(state)
        take_turn(kernel, lru)
        return _outcome(kernel)

    @action
    def reclaim(self, state: MemoryState) -> Outcome[MemoryState]:
        """All that an allocation does to find one page."""
        assume(state.resident)
        kernel = self._thaw(state)
        kernel.reclaim(1)
        return _outcome(kernel)

    def _page(self, file: int, offset: int) -> PageId:
        assume(file < self.settings.files and offset < self.settings.pages)
        return PageId(file, offset)

    def _thaw(self, state: MemoryState) -> Kernel:
        tuning = Tuning(self.settings.cluster, self.settings.has_swap)
        backings = [self.settings.backing_of(file) for file in range(self.settings.files)]
        return thawed(
            self.policy, state, tuning, backings, self.settings.pages, self.settings.has_flusher
        )


def _outcome(kernel: Kernel) -> Outcome[MemoryState]:
    return Outcome(snapshot(kernel), kernel.observer.take_events())
