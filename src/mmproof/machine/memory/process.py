"""System calls, in bytes, by a process of Linux 6.12 whose pages can be evicted."""

from collections.abc import Sequence
from typing import Any

from typing_extensions import override

from mmproof.errors import InputError
from mmproof.machine.memory.cgroup import Cgroup
from mmproof.machine.memory.file import CgroupFile
from mmproof.machine.memory.numbers import Number
from mmproof.machine.memory.vmscan import FOLIO_BATCH
from mmproof.machine.pageset import PageSet, span
from mmproof.machine.process import SystemCalls
from mmproof.machine.runs import whole_folios
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Caller, Device, Request
from mmproof.policies.replacement import Arrival


class CgroupProcess(SystemCalls[CgroupFile]):
    """The only process of its group. Call `settle` whenever an operation has ended."""

    approximates_folios = False
    """Whether it will do that the pages of a large folio age singly, and eviction splits it."""

    def __init__(
        self,
        policy: Readahead[Any],
        device: Device,
        memory: Cgroup,
        fault_around: bool = True,
        keeps_events: bool = True,
    ) -> None:
        if device.large_folios and not self.approximates_folios:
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
    def _read(self, fd: int, start: int, end: int, ends_mid_page: bool) -> None:
        """filemap_read(): get a batch of pages, run readahead for its last, then mark them all."""
        opened, memory = self.descriptors[fd], self.memory
        cache, page, next_call = self.caches[opened.file], start, start
        stop = end if end < cache.file_pages else cache.file_pages
        longest = FOLIO_BATCH if self.skips_plain_pages else 1
        while page < stop:
            batch = cache.numbers(page, stop if stop < page + longest else page + longest)
            is_plain = memory.resident.issuperset(batch) and memory.marks.isdisjoint(batch)
            if not is_plain and len(batch) > 1:
                batch = batch[: self._batch_length(batch)]
            last = page + len(batch) - 1
            if is_plain and last + 1 == stop and self.skips_plain_pages:
                opened.deferred = last, ends_mid_page
            else:
                request = Request(Caller.READ, start, last, end - last, next_call, ends_mid_page)
                memory.held = batch
                next_call = self._deliver(fd, request).next_call
                self._release(batch[-1])
            memory.lists.mark_all_accessed(batch[1:] if page == opened.last_read else batch)
            opened.last_read, page = last, last + 1

    def _batch_length(self, pages: Sequence[Number]) -> int:
        """One missing page, or cached pages up to the first that has the readahead mark."""
        resident, marks = self.memory.resident, self.memory.marks
        for count, page in enumerate(pages):
            if page not in resident:
                return count or 1
            if page in marks:
                return count + 1
        return len(pages)

    @override
    def _write(self, file: int, start: int, end: int) -> None:
        """Only reads count as accesses."""
        self.caches[file].allocate(start, end, mark=end)

    @override
    def _fault(self, number: int, page: int) -> None:
        cache = self.caches[self.tables.mappings[number].file]
        wanted = cache.base + page
        cache.arrival, self.memory.held = self.memory.arrival_through(number), (wanted,)
        super()._fault(number, page)
        cache.arrival = Arrival.READ
        self._release(wanted)

    def _release(self, wanted: Number) -> None:
        self.memory.held = ()
        if wanted not in self.memory.resident:
            offset = self.tables.locate(wanted)[1]
            raise InputError(f"out of memory: reclaim made no room for page {offset}")

    @override
    def _mmap_hits(self, file: int, mapped: Sequence[int]) -> int:
        """A page of the working set is being thrashed, which more readahead would not help."""
        is_workingset = self.memory.lists.is_workingset
        return sum(not is_workingset(self.tables.page(file, offset)) for offset in mapped)

    @override
    def _drop(self, file: int, pages: PageSet) -> None:
        cache = self.caches[file]
        if self.memory.folios:
            runs = (span(*whole_folios(cache, *run)).runs() for run in pages.runs())
            pages = PageSet(tuple(edge for each in runs for run in each for edge in run))
        cache.dropped += self.memory.invalidate(file, pages)
