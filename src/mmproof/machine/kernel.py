"""The one concrete machine. Checks, recordings, workloads and experiments all drive this."""

from typing import Any

from mmproof.cint import U64
from mmproof.machine.events import PageId
from mmproof.machine.filemap import File, OutOfMemoryError
from mmproof.machine.lru.choice import lists_for
from mmproof.machine.memcg import NO_LIMIT, Memcg
from mmproof.machine.observer import Observer
from mmproof.machine.operations import (
    MAX_RW_COUNT,
    PAGE_SIZE,
    Advise,
    Cached,
    Close,
    Direct,
    DontNeed,
    FailedRead,
    Fsync,
    Hole,
    MapAnonymous,
    Mmap,
    Munmap,
    NoReuse,
    NoWaitRead,
    Open,
    Operation,
    Punch,
    Read,
    ReadDontCache,
    Reclaim,
    Size,
    Throttle,
    Touch,
    WillNeed,
    Write,
    pages_in,
    pages_written_in_part,
)
from mmproof.machine.page_cache import PageCache
from mmproof.machine.parts import Parts
from mmproof.machine.rescuer import Rescuer, RescuerState
from mmproof.machine.rmap import Mapping, Vma
from mmproof.machine.slab import NO_OBJECTS, Shrinkers
from mmproof.machine.vmscan import Lruvec
from mmproof.machine.writeback import Disk, Writeback
from mmproof.machine.xarray import PRESENT, TAIL
from mmproof.policies.readahead.interface import Device, Pattern
from mmproof.policies.replacement import Advice, Arrival, Backing
from mmproof.policies.slab.interface import Kind

ORDINARY = (Backing.FILE,)
_PRELOAD_BATCH = 32
"""Pages stay locked until a call ends, so this many must fit under any limit."""

_METHODS = {
    Open: "open",
    Close: "close",
    Read: "pread",
    ReadDontCache: "pread_dontcache",
    FailedRead: "pread_in_vain",
    NoWaitRead: "pread_nowait",
    Direct: "direct_io",
    Write: "pwrite",
    Fsync: "fsync",
    Advise: "advise",
    NoReuse: "no_reuse",
    WillNeed: "will_need",
    DontNeed: "dont_need",
    Mmap: "mmap",
    MapAnonymous: "map_anonymous",
    Munmap: "munmap",
    Touch: "touch",
    Reclaim: "reclaim",
    Throttle: "throttle",
    Size: "resize",
    Hole: "hole",
    Punch: "punch",
    Cached: "preload",
}


class Kernel:
    """One process in one cgroup. Files, descriptors and mappings go by number.

    There is a method for each operation, which takes its fields. Call `settle` after each.
    """

    parts: Parts
    observer: Observer
    memcg: Memcg
    lru: Lruvec | None
    caches: dict[int, PageCache]
    files: dict[int, File]
    mapped_from: dict[int, File]
    is_throttled: bool

    def __init__(self, parts: Parts, observer: Observer | None = None) -> None:
        self.parts = parts
        self.observer = observer or Observer()
        swap = parts.disk if parts.swap_pages is None else Disk.SYNCHRONOUS
        writeback = Writeback(parts.flags, parts.disk, swap, self.observer.events)
        limit = min(parts.memory_pages or NO_LIMIT, NO_LIMIT)
        has_swap = parts.has_swap or getattr(parts.tuning, "has_swap", False)
        free_swap = min(parts.swap_pages or NO_LIMIT, NO_LIMIT) if has_swap else 0
        self.memcg = Memcg(limit, free_swap, writeback, parts.kmem)
        self.lru = lists_for(parts, self.memcg)
        self.caches = {}
        self.files = {}
        self.mapped_from = {}
        self.is_throttled = False
        self.attach(RescuerState(), NO_OBJECTS)

    def attach(self, rescuer: RescuerState, caches: Any) -> None:
        """Start thrashing protection and slab balancing, if it has them, from those states."""
        parts = self.parts
        if parts.rescue:
            self.memcg.rescuer = Rescuer(
                parts.rescue, rescuer, self._is_active, self._is_ordinary, parts.readahead_ratio
            )
        if parts.slab:
            self.memcg.shrinkers = Shrinkers(parts.slab, caches, self.memcg.events)

    def _is_active(self, page: PageId) -> bool:
        return self.lists().is_active(self.memcg.find(page))

    def _is_ordinary(self, file: int) -> bool:
        return self.caches[file].backings == ORDINARY

    def lists(self) -> Lruvec:
        if self.lru is None:
            raise ValueError("memory never runs out here, so there is no reclaim")
        return self.lru

    def perform(self, operation: Operation) -> Any:
        return getattr(self, _METHODS[type(operation)])(*operation)

    def settle(self) -> None:
        """Empty the queues, publish the counts, and let the process sleep."""
        if self.lru is not None:
            self.lru.settle()

    def tick(self, pages: int) -> None:
        """In place of `settle`: only that happens which the timing says is due."""
        if self.lru is not None:
            self.lru.tick(pages)

    def wait_for_writeback(self) -> None:
        if self.lru is not None:
            self.lru.wait_for_writeback()
            self.lru.publish()

    def sync(self) -> None:
        """Write every dirty page of every file."""
        for cache in self.caches.values():
            if cache.backings == ORDINARY:
                cache.fsync()

    def create(
        self,
        file: int,
        size: U64,
        backings: tuple[Backing, ...] = ORDINARY,
        device: Device | None = None,
    ) -> None:
        """Make a file of that many bytes, with nothing cached. `backings` goes by offset."""
        cache = PageCache(file, backings, device or self.parts.device, self.lru, self.observer)
        cache.blk_cgroup_congested = self.is_throttled
        self.caches[file] = self.memcg.spaces[file] = cache
        self.resize(file, size)

    def resize(self, file: int, size: U64) -> None:
        """Pages past the new end are dropped, unless they share a folio with one before it."""
        cache: PageCache = self.caches[file]
        pages: int = pages_in(size)
        if pages < cache.file_pages:
            self._truncate(cache, pages, cache.file_pages)
            cache.set_hole(pages, cache.file_pages, False)
        cache.size = size
        cache.file_pages = pages

    def open(self, fd: int, file: int, ra: Any = None) -> None:
        policy = self.parts.readahead
        ra = policy.file_ra_state_init(self.caches[file].device.ra_pages) if ra is None else ra
        self.files[fd] = File(fd, self.caches[file], policy, ra)

    def close(self, fd: int) -> None:
        del self.files[fd]

    def pread(self, fd: int, offset: int, length: U64, fails: bool = False) -> None:
        file: File = self.files[fd]
        count: int = min(length, MAX_RW_COUNT)
        # Counting from the first page keeps every sum below 2^63.
        start: int = offset // PAGE_SIZE
        within: int = offset % PAGE_SIZE
        end: int = start + (within + count + PAGE_SIZE - 1) // PAGE_SIZE
        copied: int = count if end < file.cache.file_pages else min(count, file.cache.size - offset)
        if copied > 0:
            file.read(start, end, (within + copied) % PAGE_SIZE != 0, fails)

    def pread_in_vain(self, fd: int, offset: int, length: U64) -> None:
        self.pread(fd, offset, length, True)

    def pread_nowait(self, fd: int, offset: int, length: U64) -> None:
        if self.parts.readahead.nowait_reads_ahead:
            self.pread(fd, offset, length, True)

    def pread_dontcache(self, fd: int, offset: int, length: U64) -> None:
        file: File = self.files[fd]
        file.cache.dropbehind = file.has_dontcache()
        try:
            self.pread(fd, offset, length)
        finally:
            file.cache.dropbehind = False

    def pwrite(self, fd: int, offset: U64, length: U64) -> None:
        file: File = self.files[fd]
        end: U64 = offset + min(length, MAX_RW_COUNT)
        had_pages: int = file.cache.file_pages
        self._grow(file.cache, offset, end)
        file.write(offset, end, pages_written_in_part(offset, end, had_pages))

    def _grow(self, cache: PageCache, offset: U64, end: U64) -> None:
        """A write past the end of the file leaves a hole before it."""
        if end > cache.size:
            if offset // PAGE_SIZE > cache.file_pages:
                cache.set_hole(cache.file_pages, offset // PAGE_SIZE, True)
            self.resize(cache.file, end)

    def direct_io(self, fd: int, offset: U64, length: U64, is_write: bool) -> None:
        cache: PageCache = self.files[fd].cache
        start, end = offset // PAGE_SIZE, pages_in(offset + length)
        cache.write_and_wait(start, end)
        if is_write:
            self._grow(cache, offset, offset + length)
            cache.set_hole(start, end, False)
            self._truncate(cache, cache.folio_start(start), cache.folio_end(end - 1))

    def hole(self, file: int, offset: U64, length: U64) -> None:
        self.caches[file].set_hole(pages_in(offset), (offset + length) // PAGE_SIZE, True)

    def punch(self, fd: int, offset: U64, length: U64) -> None:
        cache: PageCache = self.files[fd].cache
        end: U64 = min(offset + length, cache.file_pages * PAGE_SIZE)
        for page in pages_written_in_part(offset, end, cache.file_pages) if offset < end else []:
            first: U64 = max(offset, page * PAGE_SIZE)
            if not cache.is_hole(page):
                self.files[fd].write(first, min(end, (page + 1) * PAGE_SIZE), [page])
        self._truncate(cache, pages_in(offset), end // PAGE_SIZE)
        self.hole(cache.file, offset, end - offset)

    def _truncate(self, cache: PageCache, start: int, end: int) -> None:
        cache.invalidate(start, end)
        for vma in cache.vmas:
            vma.accessed = {at: bit for at, bit in vma.accessed.items() if not start <= at < end}

    def preload(self, file: int, page: U64, pages: U64) -> None:
        cache: PageCache = self.caches[file]
        for start in range(page, min(page + pages, cache.file_pages), _PRELOAD_BATCH):
            self.fetch(file, start, min(start + _PRELOAD_BATCH, page + pages, cache.file_pages))

    def fsync(self, fd: int) -> None:
        self.files[fd].cache.fsync()

    def advise(self, fd: int, pattern: Pattern) -> None:
        self.files[fd].advise(pattern)

    def no_reuse(self, fd: int) -> None:
        self.files[fd].no_reuse()

    def will_need(self, fd: int, offset: U64, length: U64) -> None:
        start = offset // PAGE_SIZE
        self.files[fd].will_need(start, pages_in(offset + length if length else 2**63) - start)

    def dont_need(self, fd: int, offset: U64, length: U64) -> None:
        file: File = self.files[fd]
        reaches_the_end = length == 0 or offset + length == file.cache.size
        end = file.cache.file_pages if reaches_the_end else (offset + length) // PAGE_SIZE
        file.dont_need(pages_in(offset), min(end, file.cache.file_pages))

    def mmap(
        self, number: int, fd: int, advice: Advice, executable: bool = False, hugepage: bool = False
    ) -> None:
        file: File = self.files[fd]
        cache: PageCache = file.cache
        vma = Vma(number, Mapping(cache.file, executable, advice, cache.file_pages, hugepage))
        if number in self.mapped_from:
            self._remove_vma(number)
        self.memcg.vmas[number] = vma
        file.add_vma(vma)
        self.mapped_from[number] = file

    def map_anonymous(self, number: int, file: int) -> None:
        """`file` has been created with the backing ANONYMOUS."""
        cache: PageCache = self.caches[file]
        vma = self.memcg.vmas[number] = Vma(number, Mapping(file, pages=cache.file_pages))
        cache.vmas.append(vma)
        cache.arrival = Arrival.FAULT

    def munmap(self, number: int) -> None:
        vma = self.memcg.vmas[number]
        if number not in self.mapped_from:
            cache = self.caches[self.memcg.vmas.pop(number).mapping.file]
            cache.vmas.remove(vma)
            cache.invalidate(0, cache.file_pages)
            return
        if self.lru is not None:
            self._zap(self.lru, vma)
        self._remove_vma(number)

    def _zap(self, lru: Lruvec, vma: Vma) -> None:
        """Adjacent entries of one folio go together, and count as one."""
        cache: PageCache = self.caches[vma.mapping.file]
        has_counted: bool = False
        for page, accessed in sorted(vma.accessed.items()):
            has_counted = has_counted and cache.has(TAIL, page) and page - 1 in vma.accessed
            if accessed and not has_counted:
                lru.unmapped(cache.load(page), vma)
                has_counted = True

    def _remove_vma(self, number: int) -> None:
        self.mapped_from.pop(number).remove_vma(self.memcg.vmas.pop(number))

    def touch(self, number: int, page: int) -> None:
        file: File | None = self.mapped_from.get(number)
        if file is not None:
            file.touch(self.memcg.vmas[number], page, self.parts.fault_around)
        elif self.lru is not None:
            self._touch_anonymous(self.lru, self.memcg.vmas[number], page)

    def _touch_anonymous(self, lru: Lruvec, vma: Vma, page: int) -> None:
        """There is no readahead from zram, and no swap cache: a page that returns is dirty."""
        cache: PageCache = self.caches[vma.mapping.file]
        is_mapped: bool = cache.has(PRESENT, page)
        if not is_mapped:
            if not cache.allocate_folio(page, page + 1, False):
                raise OutOfMemoryError("out of memory: anonymous pages fill it, and any swap")
            self.memcg.writeback.set_dirty(cache.load(page))
            self.memcg.let_go()
        lru.translate(vma, page, is_mapped)

    def reclaim(self, pages: U64) -> int:
        """Return how many were freed. It has given up if that is fewer."""
        return self.lists().reclaim(pages)

    def throttle(self, on: bool) -> None:
        self.is_throttled = on
        for cache in self.caches.values():
            cache.blk_cgroup_congested = on

    def look_up(self, kind: Kind) -> None:
        """Leave one more unused object in a slab cache."""
        assert self.memcg.shrinkers is not None
        self.memcg.shrinkers.look_up(kind)

    def fetch(self, file: int, start: int, end: int) -> None:
        """Bring in pages with no policy's say, as a readahead of fixed size would."""
        self.caches[file].allocate(start, end, -1, False, [])
        self.memcg.let_go()
