"""System calls, in bytes, on today's kernels. Recordings and workloads are run through these."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from typing_extensions import override

from mmproof.errors import InputError
from mmproof.machine.cache import RangeCache, cold_cache
from mmproof.machine.events import Visit
from mmproof.machine.memory.tables import Mapping, PageTables
from mmproof.machine.pageset import PageSet, span
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.filemap import MAX_RW_PAGES, Filemap, Pattern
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


def _ignores_plain_pages(policy: Readahead[Any]) -> bool:
    """Whether a cached, unmarked page does no more than set the previous position.

    That is known of today's kernels, but not of a policy that changes how a read goes on.
    """
    steps = ("visit", "do_generic_mapping_read", "copied", "update_prev_pos")
    return isinstance(policy, Filemap) and all(
        getattr(policy, step).__module__.startswith("mmproof.policies.") for step in steps
    )


@dataclass(slots=True)
class OpenFile:
    """What a descriptor, its duplicates and its mappings share."""

    file: int
    ra: Any
    last_read: int = -1
    """The page in which its latest read ended."""
    deferred: tuple[int, bool] | None = None
    """The plain page that ended a read, and whether it ended mid-page, if `ra` has yet to hear."""


class SystemCalls(ABC, Generic[CacheT]):
    """Files, descriptors and mappings go by number. A subclass says where the pages are kept."""

    def __init__(self, policy: Readahead[Any], device: Device, fault_around: bool = True) -> None:
        self.policy, self.device, self.fault_around = policy, device, fault_around
        self.skips_plain_pages = _ignores_plain_pages(policy)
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
    def _read(self, fd: int, start: int, end: int, ends_mid_page: bool) -> None:
        """Serve a whole request for pages, which starts inside the file."""

    @abstractmethod
    def _write(self, file: int, start: int, end: int) -> None:
        """Cache those pages without reading them."""

    @abstractmethod
    def _drop(self, file: int, pages: PageSet) -> None: ...

    @property
    def _filemap(self) -> Filemap:
        if not isinstance(self.policy, Filemap):
            raise InputError(f"{self.policy.name} runs plain reads only, not advice or mappings")
        return self.policy

    def _mmap_hits(self, file: int, mapped: Sequence[int]) -> int:
        """How many of the pages that fault-around has just mapped speak for readahead."""
        return len(mapped)

    def create(self, file: int, size: int) -> None:
        """Make a file of that many bytes, with nothing cached."""
        self.sizes[file] = size
        self.caches[file] = self._new_cache(file, pages_in(size))

    def open(self, fd: int, file: int) -> None:
        self.descriptors[fd] = OpenFile(file, self.policy.file_ra_state_init(self.device.ra_pages))

    def close(self, fd: int) -> None:
        del self.descriptors[fd]

    def resize(self, file: int, size: int) -> None:
        """Pages past the new end are dropped, unless they share a folio with one before it."""
        cache, pages = self.caches[file], pages_in(size)
        if pages < cache.file_pages:
            self._drop(file, span(pages, cache.file_pages))
            for number in self._mappings_of(file):
                entries = self.tables.accessed[number]
                for page in [page for page in entries if page >= pages]:
                    del entries[page]
        self.sizes[file], cache.file_pages = size, pages

    def pread(self, fd: int, offset: int, length: int) -> None:
        size = self.sizes[self.descriptors[fd].file]
        if length and offset < size:
            end = offset + (length if length < MAX_RW_COUNT else MAX_RW_COUNT)
            ends_mid_page = (end if end < size else size) % PAGE_SIZE != 0
            self._read(fd, offset // PAGE_SIZE, -(-end // PAGE_SIZE), ends_mid_page)

    def pwrite(self, fd: int, offset: int, length: int) -> None:
        """There is no readahead and no writeback: the pages are clean at once."""
        file, end = self.descriptors[fd].file, offset + min(length, MAX_RW_COUNT)
        had_pages = self.caches[file].file_pages
        self.resize(file, max(self.sizes[file], end))
        for edge in (offset, end):
            if edge % PAGE_SIZE and edge // PAGE_SIZE < had_pages:
                self._read_for_write(file, edge // PAGE_SIZE)
        self._write(file, offset // PAGE_SIZE, pages_in(end))

    def _read_for_write(self, file: int, page: int) -> None:
        self.policy.readpage(self.caches[file], page)

    def _deliver(self, fd: int, request: Request) -> Request:
        """Visit a page, and again if its miss has marked it."""
        rest = self._visit(fd, request)
        return self._visit(fd, rest) if rest.holds_page else rest

    def _visit(self, fd: int, request: Request) -> Request:
        opened, page = self.descriptors[fd], request.page
        cache = self.caches[opened.file]
        if opened.deferred:
            last, ends_mid_page = opened.deferred
            position, opened.deferred = last if ends_mid_page else last + 1, None
            opened.ra = self._filemap.update_prev_pos(opened.ra, position, True)
        if self.keeps_events:
            cached, marked = cache.present(page), cache.marked(page)
            if marked or not cached:
                self.events.append(Visit(request.caller, fd, page, request.left, cached, marked))
        opened.ra, rest = self.policy.visit(cache, opened.ra, request)
        return rest

    def advise(self, fd: int, pattern: Pattern) -> None:
        opened = self.descriptors[fd]
        opened.ra = self._filemap.generic_fadvise(opened.ra, pattern, self.device.ra_pages)

    def will_need(self, fd: int, offset: int, length: int) -> None:
        """A length of 0 means to the end of the file."""
        opened, start = self.descriptors[fd], offset // PAGE_SIZE
        end = pages_in(offset + length if length else 2**63)
        self._filemap.force_page_cache_ra(self.caches[opened.file], opened.ra, start, end - start)

    def dont_need(self, fd: int, offset: int, length: int) -> None:
        """Drop the folios that lie wholly inside the range and are not mapped."""
        file = self.descriptors[fd].file
        cache, size = self.caches[file], self.sizes[file]
        reaches_the_end = length == 0 or offset + length == size
        end = pages_in(size) if reaches_the_end else (offset + length) // PAGE_SIZE
        start, end = pages_in(offset), min(end, cache.file_pages)
        tables = [self.tables.accessed[number] for number in self._mappings_of(file)]
        mapped = sorted({page for table in tables for page in table if start <= page < end})
        runs = zip((start, *(page + 1 for page in mapped)), (*mapped, end), strict=True)
        self._drop(file, PageSet(tuple(edge for run in runs if run[0] < run[1] for edge in run)))

    def _mappings_of(self, file: int) -> list[int]:
        return [number for number, each in self.tables.mappings.items() if each.file == file]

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
            around = self._filemap.do_fault_around(self.caches[opened.file], page)
            new = [each for each in around if each not in entries]
            entries.update(dict.fromkeys(new, True))
            hits = self._mmap_hits(opened.file, new)
            opened.ra = self._filemap.count_mmap_hits(opened.ra, hits)


class Process(SystemCalls[RangeCache]):
    """Memory never runs out."""

    @override
    def _new_cache(self, file: int, pages: int) -> RangeCache:
        cache = RangeCache(pages, cold_cache(), self.device)
        cache.events = self.events
        return cache

    @override
    def _read(self, fd: int, start: int, end: int, ends_mid_page: bool) -> None:
        file = self.descriptors[fd].file
        request = Request(Caller.READ, start, start, end - start, start, ends_mid_page)
        while request.left > 0:
            request = self._visit(fd, self._past_plain_pages(file, request))

    def _past_plain_pages(self, file: int, request: Request) -> Request:
        """Skip to the last of a run of cached, unmarked pages. Only that one leaves a trace."""
        cache, page = self.caches[file], request.page
        if request.left < 3 or not self.skips_plain_pages:
            return request
        gap = cache.tree().next_gap(page, page + request.left)
        skipped = max((span(page, gap) & cache.marks).first(gap) - 1 - page, 0)
        return request._replace(page=page + skipped, left=request.left - skipped)

    @override
    def _write(self, file: int, start: int, end: int) -> None:
        self.caches[file].cached |= span(start, end)

    @override
    def _drop(self, file: int, pages: PageSet) -> None:
        for first, after in pages.runs():
            self.caches[file].evict(first, after - first)
