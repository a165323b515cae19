"""System calls, in bytes, on today's kernels. Recordings and workloads are run through these."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from typing_extensions import override

from mmproof.machine.cache import RangeCache, cold_cache
from mmproof.machine.events import Visit
from mmproof.machine.memory.tables import Mapping, PageTables
from mmproof.machine.pageset import PageSet, span
from mmproof.policies.readahead.filemap import MAX_RW_PAGES, Filemap, Pattern, RaState
from mmproof.policies.readahead.interface import Cache, Caller, Device, Request
from mmproof.policies.replacement import Advice

PAGE_SIZE = 4096
MAX_RW_COUNT = (MAX_RW_PAGES - 1) * PAGE_SIZE

CacheT = TypeVar("CacheT", bound=Cache)

_FAULTS = {
    Advice.NORMAL: Caller.NORMAL_FAULT,
    Advice.SEQUENTIAL: Caller.FAULT,
    Advice.RANDOM: Caller.RANDOM_FAULT,
}


def pages_in(size: int) -> int:
    return -(-size // PAGE_SIZE)


@dataclass
class OpenFile:
    """What a descriptor, its duplicates and its mappings share."""

    file: int
    ra: RaState
    last_read: int = -1
    """The page in which its latest read ended."""


class SystemCalls(ABC, Generic[CacheT]):
    """Files, descriptors and mappings go by number. A subclass says where the pages are kept."""

    def __init__(self, policy: Filemap, device: Device, fault_around: bool = True) -> None:
        self.policy, self.device, self.fault_around = policy, device, fault_around
        self.sizes: dict[int, int] = {}
        self.caches: dict[int, CacheT] = {}
        self.descriptors: dict[int, OpenFile] = {}
        self.tables = PageTables()
        self.events: list[Any] = []
        """Grows until the caller clears it. A page that is simply there leaves none."""
        self.keeps_events = True
        self._mapped_from: dict[int, int] = {}

    @abstractmethod
    def _new_cache(self, file: int, pages: int) -> CacheT: ...

    @abstractmethod
    def _read(self, fd: int, request: Request) -> None:
        """Serve a whole request, which starts inside the file."""

    @abstractmethod
    def _drop(self, file: int, pages: PageSet) -> None: ...

    def _mmap_hits(self, file: int, mapped: Sequence[int]) -> int:
        """How many of the pages that fault-around has just mapped speak for readahead."""
        return len(mapped)

    def create(self, file: int, size: int) -> None:
        """Make a file of that many bytes, with nothing cached."""
        self.sizes[file] = size
        self.caches[file] = self._new_cache(file, pages_in(size))

    def open(self, fd: int, file: int) -> None:
        self.descriptors[fd] = OpenFile(file, self.policy.file_ra_state_init(self.device.ra_pages))

    def pread(self, fd: int, offset: int, length: int) -> None:
        opened, end = self.descriptors[fd], offset + min(length, MAX_RW_COUNT)
        size, start = self.sizes[opened.file], offset // PAGE_SIZE
        if length == 0 or offset >= size:
            return
        ends_mid_page = min(end, size) % PAGE_SIZE != 0
        count = pages_in(end) - start
        self._read(fd, Request(Caller.READ, start, start, count, start, ends_mid_page))

    def _visit(self, fd: int, request: Request) -> Request:
        opened, page = self.descriptors[fd], request.page
        cache = self.caches[opened.file]
        if self.keeps_events:
            cached, marked = cache.present(page), cache.marked(page)
            if marked or not cached:
                self.events.append(Visit(request.caller, fd, page, request.left, cached, marked))
        opened.ra, rest = self.policy.visit(cache, opened.ra, request)
        return rest

    def advise(self, fd: int, pattern: Pattern) -> None:
        opened = self.descriptors[fd]
        opened.ra = self.policy.generic_fadvise(opened.ra, pattern, self.device.ra_pages)

    def will_need(self, fd: int, offset: int, length: int) -> None:
        """A length of 0 means to the end of the file."""
        opened, start = self.descriptors[fd], offset // PAGE_SIZE
        end = pages_in(offset + length if length else 2**63)
        self.policy.force_page_cache_ra(self.caches[opened.file], opened.ra, start, end - start)

    def dont_need(self, fd: int, offset: int, length: int) -> None:
        """Drop the folios that lie wholly inside the range and are not mapped."""
        file = self.descriptors[fd].file
        cache, size = self.caches[file], self.sizes[file]
        reaches_the_end = length == 0 or offset + length == size
        end = pages_in(size) if reaches_the_end else (offset + length) // PAGE_SIZE
        pages = span(pages_in(offset), min(end, cache.file_pages))
        for number, mapping in self.tables.mappings.items():
            if mapping.file == file:
                for page in self.tables.accessed[number]:
                    if page in pages:
                        pages -= span(page, page + 1)
        self._drop(file, pages)

    def mmap(self, number: int, fd: int, advice: Advice, executable: bool = False) -> None:
        file = self.descriptors[fd].file
        self.tables.create(number, Mapping(file, executable, advice, pages_in(self.sizes[file])))
        self._mapped_from[number] = fd

    def munmap(self, number: int) -> None:
        self.tables.destroy(number)
        del self._mapped_from[number]

    def touch(self, number: int, page: int) -> None:
        """Read one byte of a page of the file through a mapping."""
        entries = self.tables.accessed[number]
        if page not in entries:
            self._map_around(number, page)
        if page not in entries:
            self._fault(number, page)
            self._map_around(number, page)
        entries[page] = True

    def _fault(self, number: int, page: int) -> None:
        caller = _FAULTS[self.tables.mappings[number].advice]
        self._visit(self._mapped_from[number], Request(caller, page, page, 1, page))

    def _map_around(self, number: int, page: int) -> None:
        if self.fault_around:
            opened = self.descriptors[self._mapped_from[number]]
            entries = self.tables.accessed[number]
            around = self.policy.do_fault_around(self.caches[opened.file], page)
            new = [each for each in around if each not in entries]
            entries.update(dict.fromkeys(new, True))
            opened.ra = self.policy.count_mmap_hits(opened.ra, self._mmap_hits(opened.file, new))


class Process(SystemCalls[RangeCache]):
    """Memory never runs out."""

    @override
    def _new_cache(self, file: int, pages: int) -> RangeCache:
        cache = RangeCache(pages, cold_cache(), self.device)
        cache.events = self.events
        return cache

    @override
    def _read(self, fd: int, request: Request) -> None:
        file = self.descriptors[fd].file
        while request.left > 0:
            request = self._visit(fd, self._past_plain_pages(file, request))

    def _past_plain_pages(self, file: int, request: Request) -> Request:
        """Skip to the last of a run of cached, unmarked pages. Only that one leaves a trace."""
        cache, page = self.caches[file], request.page
        if request.left < 3:
            return request
        gap = cache.tree().next_gap(page, page + request.left)
        skipped = max((span(page, gap) & cache.marks).first(gap) - 1 - page, 0)
        return request._replace(page=page + skipped, left=request.left - skipped)

    @override
    def _drop(self, file: int, pages: PageSet) -> None:
        for first, after in pages.runs():
            self.caches[file].evict(first, after - first)
