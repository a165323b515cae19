"""System calls, in bytes, by a process of Linux 6.12 whose pages can be evicted."""

from collections.abc import Sequence

from typing_extensions import override

from mmproof.errors import InputError
from mmproof.machine.memory.cgroup import Cgroup, CgroupFile
from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.vmscan import FOLIO_BATCH
from mmproof.machine.pageset import PageSet
from mmproof.machine.process import SystemCalls
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller, Device, Request
from mmproof.policies.replacement import Arrival


class CgroupProcess(SystemCalls[CgroupFile]):
    """The only process of its group. Call `settle` whenever an operation has ended."""

    def __init__(
        self,
        policy: Filemap,
        device: Device,
        memory: Cgroup,
        fault_around: bool = True,
        keeps_events: bool = True,
    ) -> None:
        if device.large_folios:
            raise InputError("reclaim has no model with large folios")
        super().__init__(policy, device, fault_around)
        self.memory, self.tables, self.events = memory, memory.tables, memory.events
        self.keeps_events = memory.keeps_events = keeps_events

    def reclaim(self, pages: int) -> bool:
        """Write to memory.reclaim. True if that falls short."""
        return self.memory.reclaim(pages) < pages

    def settle(self) -> None:
        """Empty the queues, publish the counts, and let the process sleep."""
        self.memory.lists.settle()

    @override
    def munmap(self, number: int) -> None:
        self.memory.munmap(number)
        del self._mapped_from[number]

    @override
    def touch(self, number: int, page: int) -> None:
        super().touch(number, page)
        self.memory.lists.touched(number, page)

    @override
    def _new_cache(self, file: int, pages: int) -> CgroupFile:
        return CgroupFile(self.memory, file, pages, self.device)

    @override
    def _read(self, fd: int, request: Request) -> None:
        """filemap_read(): get a batch of pages, run readahead for its last, then mark them all."""
        opened, start = self.descriptors[fd], request.start
        mark_accessed, end = self.memory.lists.mark_accessed, start + request.left
        page, stop = start, min(end, self.caches[opened.file].file_pages)
        while page < stop:
            batch = self._read_batch(opened.file, page, min(stop, page + FOLIO_BATCH))
            last = batch[-1].offset
            rest = Request(Caller.READ, start, last, end - last, start, request.ends_mid_page)
            self.memory.held = batch
            self._visit(fd, rest)
            self._release(batch[-1])
            for each in batch[1:] if page == opened.last_read else batch:
                mark_accessed(each)
            opened.last_read, page = last, last + 1

    def _read_batch(self, file: int, start: int, limit: int) -> list[PageId]:
        """One missing page, or cached pages up to the first that has the readahead mark."""
        resident, marks, page = self.memory.resident, self.memory.marks, PageId(file, start)
        batch = [page]
        if page in resident:
            for offset in range(start + 1, limit):
                if page in marks or (page := PageId(file, offset)) not in resident:
                    break
                batch.append(page)
        return batch

    @override
    def _fault(self, number: int, page: int) -> None:
        wanted = PageId(self.tables.mappings[number].file, page)
        cache = self.caches[wanted.file]
        cache.arrival, self.memory.held = self.memory.arrival_through(number), (wanted,)
        super()._fault(number, page)
        cache.arrival = Arrival.READ
        self._release(wanted)

    def _release(self, wanted: PageId) -> None:
        self.memory.held = ()
        if wanted not in self.memory.resident:
            raise InputError(f"out of memory: reclaim made no room for page {wanted.offset}")

    @override
    def _mmap_hits(self, file: int, mapped: Sequence[int]) -> int:
        """A page of the working set is being thrashed, which more readahead would not help."""
        is_workingset = self.memory.lists.is_workingset
        return sum(not is_workingset(PageId(file, offset)) for offset in mapped)

    @override
    def _drop(self, file: int, pages: PageSet) -> None:
        self.memory.invalidate(file, pages)
