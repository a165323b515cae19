"""One file of a limited memory, as a readahead policy sees it."""

from mmproof.machine.combined.memory import LimitedMemory
from mmproof.machine.events import Fetch
from mmproof.machine.memory.pages import PageId
from mmproof.machine.pageset import no_pages, span
from mmproof.policies.readahead.interface import Batch, Device, Folio
from mmproof.policies.replacement import Arrival


class FileCache:
    """The `Cache` protocol. Filling it can evict pages of any file, this one included."""

    congested = False
    device = Device()

    def __init__(self, memory: LimitedMemory, file: int, file_pages: int, arrival: Arrival) -> None:
        self.memory, self.file, self.file_pages, self.arrival = memory, file, file_pages, arrival

    def present(self, page: int) -> bool:
        return PageId(self.file, page) in self.memory.resident

    def marked(self, page: int) -> bool:
        policy, flags = self.memory.parts.flags, self.memory.flags.get(PageId(self.file, page))
        if flags is None:
            return False
        return policy.page_readahead(flags) and not policy.skips_readahead(flags)

    def unmark(self, page: int) -> None:
        memory, key = self.memory, PageId(self.file, page)
        memory.flags[key] = memory.parts.flags.clear_page_readahead(memory.flags[key])

    def mark(self, folio: Folio) -> None:
        memory, key = self.memory, PageId(self.file, folio.start)
        memory.flags[key] = memory.parts.flags.set_page_readahead(memory.flags[key])

    def tree(self) -> "FileCache":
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
        new = no_pages()
        for offset in range(batch.start, end):
            if not self.present(offset):
                if not self.memory.allocate(
                    PageId(self.file, offset), self.arrival, offset == mark
                ):
                    break
                new |= span(offset, offset + 1)
        self.memory.events.append(Fetch(batch, new))
        return bool(new)
