"""One file of the combined machine, whose readahead marks are page flags."""

from typing_extensions import override

from mmproof.machine.combined.memory import LimitedMemory
from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.view import FileView
from mmproof.policies.readahead.interface import Folio
from mmproof.policies.replacement import Arrival


class FileCache(FileView):
    """The `Cache` protocol."""

    def __init__(self, memory: LimitedMemory, file: int, file_pages: int, arrival: Arrival) -> None:
        super().__init__(memory, file, file_pages)
        self.memory, self.arrival = memory, arrival

    @override
    def allocate(self, page: PageId, mark: bool) -> bool:
        return self.memory.allocate(page, self.arrival, mark)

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
