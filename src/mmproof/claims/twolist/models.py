"""Small memories under a two-list policy."""

from enum import IntEnum
from functools import partial
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.machine.combined.parts import lists_of
from mmproof.machine.memory.memory import Memory, MemoryState
from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.tables import Mapping
from mmproof.machine.twolist.lists import TwoLists
from mmproof.machine.twolist.lruvec import EMPTY
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Advice, Backing
from mmproof.policies.twolist.interface import Lru, Tuning
from mmproof.policies.twolist.split import TwoList

MAX_FILES = 4
MAX_PAGES = 64

File = Annotated[int, Range(0, MAX_FILES - 1)]
Offset = Annotated[int, Range(0, MAX_PAGES - 1)]
Pages = Annotated[int, Range(1, MAX_PAGES)]
Cluster = Annotated[int, Range(1, SWAP_CLUSTER_MAX)]

NO_PAGES = MemoryState(lists=EMPTY)


def thaw(
    policy: TwoList, state: MemoryState, tuning: Tuning, backing: Backing = Backing.FILE
) -> Memory[TwoLists]:
    """`backing` is that of file 0."""
    make_lists = partial(lists_of(policy), tuning=tuning)
    return Memory(make_lists, state, (backing,))


class Through(IntEnum):
    """The mappings that each file can have."""

    DATA = 0
    CODE = 1
    SEQUENTIAL = 2


class Settings(NamedTuple):
    backing: Backing = Backing.FILE
    """Of file 0. The others are ordinary files."""
    files: Annotated[int, Range(1, MAX_FILES)] = 1
    pages: Pages = 2
    """In each file."""
    cluster: Cluster = 1
    has_swap: bool = True
    can_map: bool = True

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
        memory = self._thaw(state)
        memory.read(self._page(file, page))
        return _outcome(memory)

    @action
    def write(self, state: MemoryState, file: File, page: Offset) -> Outcome[MemoryState]:
        assume(self.settings.backing_of(file) != Backing.ANONYMOUS)
        memory = self._thaw(state)
        memory.write(self._page(file, page))
        return _outcome(memory)

    @action
    def touch(
        self, state: MemoryState, file: File, page: Offset, through: Through
    ) -> Outcome[MemoryState]:
        """Use a page through a mapping, which is made if need be."""
        assume(self.settings.can_map)
        memory, number = self._thaw(state), file * len(Through) + through
        if number not in memory.tables.mappings:
            advice = Advice.SEQUENTIAL if through == Through.SEQUENTIAL else Advice.NORMAL
            memory.mmap(number, Mapping(file, through == Through.CODE, advice))
        memory.touch(number, self._page(file, page).offset)
        return _outcome(memory)

    @action
    def munmap(self, state: MemoryState, file: File, through: Through) -> Outcome[MemoryState]:
        assume(self.settings.backing_of(file) != Backing.ANONYMOUS)
        memory, number = self._thaw(state), file * len(Through) + through
        assume(number in memory.tables.mappings)
        memory.munmap(number)
        return _outcome(memory)

    @action
    def drop(self, state: MemoryState, file: File, page: Offset) -> Outcome[MemoryState]:
        assume(PageId(file, page) in state.resident)
        memory = self._thaw(state)
        memory.drop(PageId(file, page))
        return _outcome(memory)

    @action
    def shrink(self, state: MemoryState, lru: Lru) -> Outcome[MemoryState]:
        """One turn of one list."""
        assume(state.lists.lists[lru])
        memory = self._thaw(state)
        memory.lists.shrink_list(lru, self.settings.cluster)
        return _outcome(memory)

    @action
    def reclaim(self, state: MemoryState) -> Outcome[MemoryState]:
        """All that an allocation does to find one page."""
        assume(state.resident)
        memory = self._thaw(state)
        memory.reclaim(1)
        return _outcome(memory)

    def _page(self, file: int, offset: int) -> PageId:
        assume(file < self.settings.files and offset < self.settings.pages)
        return PageId(file, offset)

    def _thaw(self, state: MemoryState) -> Memory[TwoLists]:
        tuning = Tuning(self.settings.cluster, self.settings.has_swap)
        return thaw(self.policy, state, tuning, self.settings.backing)


def _outcome(memory: Memory[TwoLists]) -> Outcome[MemoryState]:
    return Outcome(memory.freeze(), memory.take_events())
