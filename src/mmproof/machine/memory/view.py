"""One file of a limited memory, as a readahead policy sees it."""

from abc import ABC, abstractmethod
from typing import Any, Self

from mmproof.machine.events import Fetch
from mmproof.machine.memory.memory import Memory
from mmproof.machine.memory.pages import PageId
from mmproof.machine.pageset import PageSet
from mmproof.policies.readahead.interface import Batch, Device, Folio


class FileView(ABC):
    """The `Cache` protocol, less the marks. Filling it can evict pages of any file."""

    congested = False
    device = Device()

    def __init__(self, memory: Memory[Any], file: int, file_pages: int) -> None:
        self.file, self.file_pages = file, file_pages
        self._memory, self._resident = memory, memory.resident

    @abstractmethod
    def allocate(self, page: PageId, mark: bool) -> bool:
        """Bring in a missing page. False if there is no room."""

    def present(self, page: int) -> bool:
        # A plain tuple equals the PageId, and is several times cheaper to make.
        return (self.file, page) in self._resident

    def tree(self) -> Self:
        return self

    def next_gap(self, start: int, limit: int) -> int:
        return next((page for page in range(start, limit) if not self.present(page)), limit)

    def previous_gap(self, start: int, limit: int) -> int:
        return next((page for page in range(start, limit, -1) if not self.present(page)), limit)

    def next_cached(self, start: int, limit: int) -> int:
        return next((page for page in range(start, limit) if self.present(page)), limit)

    def folio(self, page: int) -> Folio:
        return Folio(page, page + 1)

    def fill_folios(self, batch: Batch, end: int, order: int) -> None:
        self.fill(batch, end, mark=end)

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        edges: list[int] = []
        for offset in range(batch.start, end):
            page = PageId(self.file, offset)
            if page in self._resident:
                continue
            if not self.allocate(page, offset == mark):
                break
            if edges and edges[-1] == offset:
                edges[-1] += 1
            else:
                edges += (offset, offset + 1)
        if self._memory.keeps_events:
            self._memory.events.append(Fetch(batch, PageSet(tuple(edges))))
        return bool(edges)
