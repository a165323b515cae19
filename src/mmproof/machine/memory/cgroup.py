"""A memory cgroup of Linux 6.12 that holds clean file pages."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from typing_extensions import override

from mmproof.machine.memory.memory import Memory, MemoryState
from mmproof.machine.memory.numbers import FILE_STRIDE, Number, NumberedTables
from mmproof.machine.memory.pages import Added
from mmproof.machine.memory.vmscan import VmscanLists
from mmproof.machine.pageset import PageSet
from mmproof.policies.readahead.interface import Folio
from mmproof.policies.replacement import Arrival, Backing

MakeLists = Callable[[Any, Any], VmscanLists]


class Cgroup(Memory[VmscanLists]):
    """`limit` is memory.max, in pages."""

    has_swap = False
    tables_type = NumberedTables

    def __init__(self, make_lists: MakeLists, limit: int | None = None) -> None:
        super().__init__(make_lists, MemoryState())
        self.limit = limit
        self.marks: set[Number] = set()
        """The pages that have PG_readahead."""
        self.folios: dict[Number, Folio] = {}
        """For each page of a large folio. The lists know only pages."""
        self.held: Collection[Number] = ()
        """The pages that the running call is using, which reclaim cannot free."""

    def make_room(self, wanted: int) -> int:
        """For how many of that many pages there is room, after reclaim if there was none."""
        if self.limit is None:
            return wanted
        if len(self.resident) >= self.limit and not self.lists.try_charge():
            return 0
        return min(wanted, self.limit - len(self.resident))

    def add_all(self, pages: Sequence[Number], arrival: Arrival) -> None:
        """Bring in pages of one file that are not resident, and for which there is room."""
        self.resident.update(pages)
        if self.keeps_events:
            self.events.extend(Added(page, arrival) for page in pages)
        self.lists.add_all(pages, arrival)

    def invalidate(self, file: int, offsets: PageSet) -> int:
        """Drop those pages, and their shadows too. Return how many were resident."""
        self.lists.lru_add_drain()
        for page in (pages := _among(self.resident, file, offsets)):
            self.drop(page)
        for page in _among(self.lists.shadows, file, offsets):
            del self.lists.shadows[page]
        return len(pages)

    def stat(self) -> dict[str, int]:
        """memory.stat, in pages. Queued pages are on neither list."""
        tables, counters = self.tables, self.lists.counters
        mapped = {
            (mapping.file, offset)
            for number, mapping in tables.mappings.items()
            for offset in tables.accessed[number]
        }
        active, inactive = self.lists.file_sizes()
        totals = {name: getattr(counters, name) for name in counters.__dataclass_fields__}
        return {
            "file_mapped": len(mapped),
            "active_file": active,
            "inactive_file": inactive,
        } | totals

    @override
    def arrival_through(self, number: int) -> Arrival:
        """A fault in a mapping advised RANDOM is now no more telling than a sequential one."""
        has_recency = self.lists.vmscan.vma_has_recency(self.tables.mappings[number].advice)
        return Arrival.FAULT if has_recency else Arrival.SEQUENTIAL_FAULT

    @override
    def backing(self, page: Number) -> Backing:
        return Backing.FILE

    @override
    def evict(self, page: Number) -> bool:
        return page not in self.held and super().evict(page)

    def evict_all(self, pages: dict[Number, Any]) -> bool:
        """Free pages that nobody maps, with no event. If one is held, free none."""
        if not pages.keys().isdisjoint(self.held):
            return False
        if self.folios:
            for page in filter(self.folios.__contains__, pages):
                self._split(page)
        self.marks.difference_update(pages)
        self.resident.difference_update(pages)
        return True

    @override
    def free(self, page: Number) -> None:
        if page in self.folios:
            self._split(page)
        self.marks.discard(page)
        super().free(page)

    def _split(self, page: Number) -> None:
        """Its folio falls into single pages, of which the first keeps the mark."""
        folio, base = self.folios[page], page - page % FILE_STRIDE
        pages = range(base + folio.start, base + folio.end)
        for each in pages:
            del self.folios[each]
        self.marks.difference_update(pages[1:])


def _among(pages: Collection[Number], file: int, offsets: PageSet) -> list[Number]:
    """Goes through whichever of the two is shorter."""
    base = file * FILE_STRIDE
    if sum(end - start for start, end in offsets.runs()) < len(pages):
        return [base + offset for offset in offsets if base + offset in pages]
    return [page for page in pages if page - base in offsets]
