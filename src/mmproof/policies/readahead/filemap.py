"""The callers of readahead in today's kernels: mm/filemap.c and mm/fadvise.c."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import U32, U64, ULONG_MAX, Range, u32, u64
from mmproof.policies.readahead.base import MarkDriven
from mmproof.policies.readahead.interface import (
    DONE,
    Batch,
    Cache,
    Caller,
    Reason,
    Request,
    Vma,
    Window,
)
from mmproof.policies.readahead.interface import Pattern as Pattern
from mmproof.policies.replace import quick_replace
from mmproof.policies.replacement import FOLIO_BATCH

MAX_RW_PAGES = 2**19
"""read() is cut at 2 GiB less a page, which touches at most this many."""
PAGE_SHIFT = 12
MAX_PAGECACHE_ORDER = 9
HPAGE_PMD_NR = 1 << MAX_PAGECACHE_ORDER
MMAP_LOTSAMISS = 100
FAULT_AROUND_PAGES = 16


@quick_replace
class RaState(NamedTuple):
    """`struct file_ra_state`. Its sizes are `unsigned int`."""

    ra_pages: U32
    start: U64 = 0
    size: U32 = 0
    async_size: U32 = 0
    """The mark belongs this many pages before the window's end."""
    prev_index: U64 = ULONG_MAX
    """The page of `prev_pos`, the byte after the last one copied."""
    random: bool = False
    """FMODE_RANDOM."""
    mmap_miss: Annotated[int, Range(0, 10 * MMAP_LOTSAMISS)] = 0
    order: Annotated[int, Range(0, MAX_PAGECACHE_ORDER + 2)] = 0
    """The folio order to aim for. Of these kernels, only 6.18 keeps it."""


class Filemap(MarkDriven[RaState]):
    """What 6.1, 6.12 and 6.18 share. They differ in how they choose and fill a window."""

    heeds_advice = True
    read_batch = FOLIO_BATCH
    sane_maximum = 2**30

    def page_cache_async_ra(
        self, cache: Cache, ra: RaState, page: int, index: int, request_size: int
    ) -> RaState:
        """The folio that holds `page` is marked, and the hit is reported at `index`."""
        raise NotImplementedError

    def submit(self, cache: Cache, ra: RaState, window: Batch) -> RaState:
        """Make the first window of a stream, or of a fault, the descriptor's, and fetch it."""
        raise NotImplementedError

    def submit_huge(self, cache: Cache, ra: RaState, window: Batch) -> RaState:
        """The same, in huge folios if the filesystem has them."""
        return self.submit(cache, ra, window)

    @override
    def longest_request(self, caller: Caller) -> int:
        longest = super().longest_request(caller)
        return longest if caller == Caller.FORCED else min(longest, MAX_RW_PAGES)

    @override
    def file_ra_state_init(self, ra_pages: int) -> RaState:
        return RaState(u32(ra_pages))

    @override
    def window(self, ra: RaState) -> Window:
        return Window(ra.start, ra.size, ra.async_size)

    @override
    def generic_fadvise(self, ra: RaState, pattern: Pattern, device_pages: int) -> RaState:
        """The window is kept, even if it is now above the maximum."""
        if pattern == Pattern.RANDOM:
            return ra._replace(random=True)
        factor = 2 if pattern == Pattern.SEQUENTIAL else 1
        return ra._replace(ra_pages=u32(factor * device_pages), random=False)

    def write_order(self, index: int, length: int) -> int:
        """Of the folio that a write makes at `index`, with that many bytes to go, if the
        filesystem has large folios. It is aligned, and no longer than the write."""
        order = min(max(length.bit_length() - 1 - PAGE_SHIFT, 0), MAX_PAGECACHE_ORDER)
        return order if index % (1 << order) == 0 else (index & -index).bit_length() - 1

    def sets_noreuse(self) -> bool:
        """Whether POSIX_FADV_NOREUSE sets FMODE_NOREUSE, which only reclaim looks at."""
        return False

    def clears_noreuse(self, pattern: Pattern) -> bool:
        return pattern == Pattern.NORMAL

    def sets_dropbehind(self) -> bool:
        """Whether the folios that a read with RWF_DONTCACHE brings in get PG_dropbehind.

        A kernel that lacks the flag refuses the call. Here it is then a plain read.
        """
        return False

    def filemap_end_dropbehind_read(
        self, *, is_dirty: bool, is_writeback: bool, is_mapped: bool
    ) -> bool:
        """Whether a folio with PG_dropbehind is dropped once any read has copied from it.

        One that is mapped is unmapped first.
        """
        return not is_dirty and not is_writeback

    def lookup_clears_dropbehind(self) -> bool:
        """Whether a folio is there to stay once a fault or a write has looked it up."""
        return True

    @override
    def visit(self, cache: Cache, ra: RaState, request: Request) -> tuple[RaState, Request]:
        if self.goes_page_by_page(request.caller):
            return self.do_generic_mapping_read(cache, ra, request)
        if request.caller == Caller.DIRECTORY:
            return self.ext3_readdir(cache, ra, request.page), DONE
        if request.caller == Caller.FORCED:
            self.force_page_cache_ra(cache, ra, request.page, request.left)
            return ra, DONE
        return self.filemap_fault(cache, ra, request.page, request.caller), DONE

    @override
    def goes_page_by_page(self, caller: Caller) -> bool:
        """Splice now gets its pages as read() does."""
        return caller in (Caller.READ, Caller.SPLICE, Caller.SPLICE_MARKS)

    @override
    def do_generic_mapping_read(
        self, cache: Cache, ra: RaState, request: Request
    ) -> tuple[RaState, Request]:
        """One page of filemap_read(), which reports a hit from the first page of the folio."""
        page, left = request.page, request.left
        if not cache.present(page):
            ra = self.page_cache_sync_readahead(cache, ra, page, left)
            self.readpage(cache, page)
            return self.after_miss(ra, request, cache.marked(page), cache.file_pages)
        if cache.marked(page):
            start = cache.tree().folio(page).start
            ra = self.page_cache_async_ra(cache, ra, page, start, left + page - start)
        return self.copied(ra, request, cache.file_pages)

    def after_miss(
        self, ra: RaState, request: Request, is_marked: bool, file_pages: int
    ) -> tuple[RaState, Request]:
        """A mark that the miss has put on its own page fires next, in a step of its own."""
        if is_marked:
            return ra, request._replace(holds_page=True)
        return self.copied(ra, request, file_pages)

    def copied(self, ra: RaState, request: Request, file_pages: int) -> tuple[RaState, Request]:
        is_last = request.ends_here(file_pages)
        position = request.page if is_last and request.ends_mid_page else u64(request.page + 1)
        return self.update_prev_pos(ra, position, is_last), request.advanced(file_pages)

    @override
    def page_cache_async_readahead(
        self, cache: Cache, ra: RaState, offset: int, request_size: int
    ) -> RaState:
        return self.page_cache_async_ra(cache, ra, offset, offset, request_size)

    def update_prev_pos(self, ra: RaState, position: int, is_last: bool) -> RaState:
        """A page has been copied, and the next byte to copy is in page `position`."""
        raise NotImplementedError

    @override
    def ext3_readdir(self, cache: Cache, ra: RaState, page: int) -> RaState:
        """ext4_readdir(), for which leaving the window still stands in for a miss."""
        if not self.ra_has_index(ra, page):
            ra = self.page_cache_sync_readahead(cache, ra, page, 1)
        self.readpage(cache, page)
        return ra._replace(prev_index=page)

    def ra_has_index(self, ra: RaState, page: int) -> bool:
        return ra.start <= page < ra.start + ra.size

    def force_page_cache_ra(self, cache: Cache, ra: RaState, index: int, count: int) -> None:
        """WILLNEED, and a miss under RANDOM. A long range is cut short without a word."""
        size = min(count, max(cache.device.io_pages, ra.ra_pages))
        if size > 0:
            self.do_page_cache_readahead(cache, Batch(Reason.FORCED, index, size))

    @override
    def do_page_cache_readahead(self, cache: Cache, batch: Batch) -> bool:
        """do_page_cache_ra() cuts the batch at the end of the file before it places the mark."""
        end = min(batch.end, cache.file_pages)
        return cache.fill(batch, end, mark=end - batch.lookahead)

    @override
    def filemap_fault(
        self, cache: Cache, ra: RaState, page: int, caller: Caller = Caller.FAULT
    ) -> RaState:
        """A mark that the fault itself puts on its page does not fire."""
        is_off = (caller == Caller.RANDOM_FAULT) | (ra.ra_pages == 0)
        if is_off and (not self.reads_ahead_regardless(cache.vma, ra) or cache.present(page)):
            self.readpage(cache, page)
            return ra
        if cache.present(page):
            return self.do_async_mmap_readahead(cache, ra, page)
        ra = self.do_sync_mmap_readahead(cache, ra, page, sequential=caller == Caller.FAULT)
        self.readpage(cache, page)
        return self.retry_fault(ra)

    def reads_ahead_regardless(self, vma: Vma, ra: RaState) -> bool:
        """Whether a miss goes on although the advice is RANDOM, or readahead is off."""
        return vma.hugepage

    def retry_fault(self, ra: RaState) -> RaState:
        """A fault that waits for the disk starts again and finds its page. That is no hit."""
        return ra

    def do_async_mmap_readahead(self, cache: Cache, ra: RaState, page: int) -> RaState:
        ra = self.count_mmap_hits(ra, 1)
        if cache.marked(page):
            return self.page_cache_async_readahead(cache, ra, page, ra.ra_pages)
        return ra

    def do_sync_mmap_readahead(
        self, cache: Cache, ra: RaState, page: int, sequential: bool
    ) -> RaState:
        if cache.vma.hugepage:
            # The kernel sets the sizes, and leaves the start of the last window.
            window = self.huge_window(cache.vma, page)
            return self.submit_huge(cache, ra, window)._replace(start=ra.start)
        if sequential:
            return self.page_cache_sync_readahead(cache, ra, page, ra.ra_pages)
        ra = ra._replace(mmap_miss=min(ra.mmap_miss + 1, 10 * MMAP_LOTSAMISS))
        if ra.mmap_miss > MMAP_LOTSAMISS:
            return ra
        return self.submit(cache, ra, self.fault_window(cache.vma, ra, page))

    def huge_window(self, vma: Vma, page: int) -> Batch:
        """The huge page of the fault and, unless the advice is RANDOM, the next one."""
        size = HPAGE_PMD_NR if vma.random else 2 * HPAGE_PMD_NR
        return Batch(Reason.READ_AROUND, page - page % HPAGE_PMD_NR, size, HPAGE_PMD_NR)

    def fault_window(self, vma: Vma, ra: RaState, page: int) -> Batch:
        start = max(0, page - ra.ra_pages // 2)
        return Batch(Reason.READ_AROUND, start, ra.ra_pages, ra.ra_pages // 4)

    def count_mmap_hits(self, ra: RaState, pages: int) -> RaState:
        """Each page that a fault finds cached, or that fault-around passes, cancels one miss."""
        return ra._replace(mmap_miss=max(ra.mmap_miss - pages, 0))

    def is_fault_retried(self, was_cached: bool) -> bool:
        """Whether a fault that fault-around could not serve starts again, and so maps around."""
        return True

    def filemap_map_pages(
        self, cache: Cache, ra: RaState, page: int, is_mapped: Callable[[int], bool], is_retry: bool
    ) -> tuple[RaState, tuple[int, ...]]:
        """Fault-around. Return the pages that it maps beside those that are mapped already."""
        around = self.do_fault_around(cache, page)
        hits = sum(
            self.is_mmap_hit(
                is_faulting=each == page,
                was_mapped=is_mapped(each),
                is_workingset=cache.is_workingset(each),
                is_retry=is_retry,
            )
            for each in around
        )
        return self.count_mmap_hits(ra, hits), tuple(each for each in around if not is_mapped(each))

    def is_mmap_hit(
        self, *, is_faulting: bool, was_mapped: bool, is_workingset: bool, is_retry: bool
    ) -> bool:
        """The kernel counts a page before it looks whether the page is mapped already."""
        return True

    def do_fault_around(self, cache: Cache, page: int) -> tuple[int, ...]:
        """The pages to map, unless they are already: the cached, unmarked ones of a block."""
        start = page - page % FAULT_AROUND_PAGES
        block = range(start, start + FAULT_AROUND_PAGES)
        if cache.present(page) and (folio := cache.tree().folio(page)).order == MAX_PAGECACHE_ORDER:
            block = range(folio.start, folio.end)  # One entry maps it whole.
        return tuple(each for each in block if cache.present(each) and not cache.marked(each))
