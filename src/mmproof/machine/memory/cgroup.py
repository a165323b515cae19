"""A memory cgroup of Linux 6.12 that holds clean file pages, and one of its files."""

from collections.abc import Callable, Collection, Hashable

from typing_extensions import override

from mmproof.machine.memory.lists import Host
from mmproof.machine.memory.memory import Memory, MemoryState
from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.view import FileView
from mmproof.machine.memory.vmscan import VmscanLists
from mmproof.machine.pageset import PageSet
from mmproof.policies.readahead.interface import Device, Folio
from mmproof.policies.replacement import Arrival, Backing

MakeLists = Callable[[Host, Hashable], VmscanLists]


class Cgroup(Memory[VmscanLists]):
    """`limit` is memory.max, in pages."""

    has_swap = False

    def __init__(self, make_lists: MakeLists, limit: int | None = None) -> None:
        super().__init__(make_lists, MemoryState())
        self.limit = limit
        self.marks: set[PageId] = set()
        """The pages that have PG_readahead."""
        self.held: Collection[tuple[int, int]] = ()
        """The pages that the running call is using, which reclaim cannot free."""

    def charge(self, page: PageId, arrival: Arrival) -> bool:
        """Bring in a page that is not resident, if room can be made."""
        is_full = self.limit is not None and len(self.resident) >= self.limit
        if is_full and not self.lists.try_charge():
            return False
        self.add(page, arrival)
        return True

    def invalidate(self, file: int, offsets: PageSet) -> None:
        """Drop those pages, and their shadows too."""
        self.lists.lru_add_drain()
        for page in _among(self.resident, file, offsets):
            self.drop(page)
        for page in _among(self.lists.shadows, file, offsets):
            del self.lists.shadows[page]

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
    def backing(self, page: PageId) -> Backing:
        return Backing.FILE

    @override
    def evict(self, page: PageId) -> bool:
        return page not in self.held and super().evict(page)

    @override
    def free(self, page: PageId) -> None:
        self.marks.discard(page)
        super().free(page)


def _among(pages: Collection[PageId], file: int, offsets: PageSet) -> list[PageId]:
    """Goes through whichever of the two is shorter."""
    if sum(end - start for start, end in offsets.runs()) < len(pages):
        return [page for offset in offsets if (page := PageId(file, offset)) in pages]
    return [page for page in pages if page.file == file and page.offset in offsets]


class CgroupFile(FileView):
    """The `Cache` protocol."""

    def __init__(self, memory: Cgroup, file: int, file_pages: int, device: Device) -> None:
        super().__init__(memory, file, file_pages)
        self.memory, self.device = memory, device
        self.arrival = Arrival.READ
        """On whose behalf pages are being read."""

    @override
    def allocate(self, page: PageId, mark: bool) -> bool:
        if not self.memory.charge(page, self.arrival):
            return False
        if mark:
            self.memory.marks.add(page)
        return True

    def marked(self, page: int) -> bool:
        return (self.file, page) in self.memory.marks

    def mark(self, folio: Folio) -> None:
        self.memory.marks.add(PageId(self.file, folio.start))

    def unmark(self, page: int) -> None:
        self.memory.marks.discard(PageId(self.file, page))
