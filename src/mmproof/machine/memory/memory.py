"""The resident pages, and the actions on them that every replacement policy shares."""

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from mmproof.machine.memory.lists import Host, Lists
from mmproof.machine.memory.pages import Added, Evicted, PageId
from mmproof.machine.memory.tables import Mapping, PageTables, TablesState
from mmproof.policies.replacement import Advice, Arrival, Backing

ListsT = TypeVar("ListsT", bound=Lists)

_FAULTS = {
    Advice.NORMAL: Arrival.FAULT,
    Advice.SEQUENTIAL: Arrival.SEQUENTIAL_FAULT,
    Advice.RANDOM: Arrival.RANDOM_FAULT,
}


class MemoryState(NamedTuple):
    """Memory, frozen. The default is empty."""

    resident: frozenset[PageId] = frozenset()
    dirty: frozenset[PageId] = frozenset()
    tables: TablesState = ()
    lists: Any = None


class Memory(Generic[ListsT]):
    """The simplest host: writes are instant, and nothing is spared. Constructing one thaws a state.

    `backings` says what each file is, by number; those past its end are ordinary files.
    """

    has_swap = True
    tables_type = PageTables

    def __init__(
        self,
        make_lists: Callable[[Host, Hashable], ListsT],
        state: MemoryState,
        backings: Sequence[Backing] = (),
    ) -> None:
        self.resident = set(state.resident)
        self.dirty = set(state.dirty)
        self.tables = self.tables_type(state.tables)
        self.events: list[Any] = []
        self.keeps_events = True
        self._backings = backings
        self.lists = make_lists(self, state.lists)

    def freeze(self) -> MemoryState:
        pages = frozenset(self.resident), frozenset(self.dirty)
        return MemoryState(*pages, self.tables.freeze(), self.lists.freeze())

    def take_events(self) -> tuple[Any, ...]:
        """What has happened since the last call."""
        events = tuple(self.events)
        self.events.clear()
        return events

    def add(self, page: PageId, arrival: Arrival) -> None:
        """Bring in a page that is not resident."""
        self.resident.add(page)
        if self.keeps_events:
            self.events.append(Added(page, arrival))
        self.lists.add(page, arrival)

    def read(self, page: PageId) -> None:
        """Use one page through read(), with no readahead."""
        if page not in self.resident:
            self.add(page, Arrival.READ)
        self.lists.mark_accessed(page)

    def write(self, page: PageId) -> None:
        self.read(page)
        self.dirty.add(page)

    def mmap(self, number: int, mapping: Mapping) -> None:
        self.tables.create(number, mapping)

    def touch(self, number: int, offset: int) -> None:
        """Use one page through a mapping, with no readahead."""
        page = self.tables.page(self.tables.mappings[number].file, offset)
        if page not in self.resident:
            self.add(page, self.arrival_through(number))
        self.tables.accessed[number][offset] = True
        self.lists.touched(number, offset)

    def arrival_through(self, number: int) -> Arrival:
        return _FAULTS[self.tables.mappings[number].advice]

    def munmap(self, number: int) -> None:
        file = self.tables.mappings[number].file
        for offset, accessed in sorted(self.tables.accessed[number].items()):
            if accessed:
                self.lists.unmapped(self.tables.page(file, offset), number)
        self.tables.destroy(number)

    def drop(self, page: PageId) -> None:
        """Truncate a resident page away."""
        self.lists.remove(page)
        self.free(page)

    def free(self, page: PageId) -> None:
        if self.tables.mappings:
            self.tables.unmap(page)
        self.dirty.discard(page)
        self.resident.remove(page)

    def reclaim(self, wanted: int) -> int:
        return self.lists.reclaim(wanted)

    # The rest is for the lists.

    def backing(self, page: PageId) -> Backing:
        return self._backings[page.file] if page.file < len(self._backings) else Backing.FILE

    def is_dirty(self, page: PageId) -> bool:
        return page in self.dirty

    def is_under_writeback(self, page: PageId) -> bool:
        return False

    def consider(self, batch: Sequence[PageId]) -> Collection[PageId]:
        return ()

    def evict(self, page: PageId) -> bool:
        self.free(page)
        if self.keeps_events:
            self.events.append(Evicted(page))
        return True

    def end_pass(self) -> None:
        return
