"""On-demand readahead (Fengguang Wu, 16 May 2007), with Rusty Russell's two entry points.

The algorithm runs only when a page is missing or carries the PG_readahead mark. It keeps one
window for each open file:

                  |<----------------- window ----------------->|
    ===#==========|===============#============================|
       la_index   ra_index        lookahead_index              readahead_index
"""

from typing import NamedTuple

from typing_extensions import override

from mmproof.cint import U64, ULONG_MAX, u64
from mmproof.policies.readahead.base import MarkDriven
from mmproof.policies.readahead.interface import Batch, Cache, Caller, Reason, Request, Window


class FileRaState(NamedTuple):
    ra_pages: U64
    """The largest window. Zero turns readahead off."""
    la_index: U64 = 0
    """Where the reader was when the window was made."""
    ra_index: U64 = 0
    lookahead_index: U64 = 0
    readahead_index: U64 = 0
    prev_index: U64 = ULONG_MAX
    """The last page of the previous request. It starts at -1, so page 0 looks sequential."""


class OnDemand(MarkDriven[FileRaState]):
    """The on-demand series as posted: one window, pushed forward by a marked page."""

    name = "readahead@2007"

    @override
    def file_ra_state_init(self, ra_pages: int) -> FileRaState:
        return FileRaState(ra_pages)

    @override
    def window(self, ra: FileRaState) -> Window:
        return Window(
            start=ra.ra_index,
            size=u64(ra.readahead_index - ra.ra_index),
            lookahead=u64(ra.readahead_index - ra.lookahead_index),
        )

    def ondemand_readahead(
        self, ra: FileRaState, hit_marker: bool, offset: int, request_size: int
    ) -> Batch:
        """Choose among the four cases."""
        maximum = ra.ra_pages
        if offset != 0 and offset in (ra.lookahead_index, ra.readahead_index):
            size = self.get_next_ra_size(self.window(ra).size, maximum)
            return Batch(Reason.SEQUENTIAL_NEXT, ra.readahead_index, size, lookahead=size)

        # A distance of 0 is a read that goes on in the page where the last one ended.
        sequential = u64(offset - ra.prev_index) <= 1 or request_size > maximum
        if not hit_marker and not sequential:
            return Batch(Reason.RANDOM, offset, request_size)

        size = self.get_init_ra_size(request_size, maximum)
        lookahead = size - request_size if size > request_size else size
        if not hit_marker:
            return Batch(Reason.SEQUENTIAL_FIRST, offset, size, lookahead)

        # Another stream has overwritten the window that left this mark, so its size is a guess.
        guess = min(u64(4 * size), maximum)
        return Batch(Reason.LOOKAHEAD_WITHOUT_STATE, u64(offset + 1), guess, lookahead)

    def ra_set_window(self, ra: FileRaState, offset: int, batch: Batch) -> FileRaState:
        """Remember a window. A random read is none, and must not disturb a stream's."""
        if not batch.is_window:
            return ra
        return ra._replace(
            la_index=offset,
            ra_index=batch.start,
            lookahead_index=u64(batch.end - batch.lookahead),
            readahead_index=u64(batch.end),
        )

    @override
    def page_cache_sync_readahead(
        self, cache: Cache, ra: FileRaState, offset: int, request_size: int
    ) -> FileRaState:
        if ra.ra_pages == 0:
            return ra
        batch = self.ondemand_readahead(ra, False, offset, request_size)
        self.do_page_cache_readahead(cache, batch)
        return self.ra_set_window(ra, offset, batch)

    @override
    def page_cache_async_readahead(
        self, cache: Cache, ra: FileRaState, offset: int, request_size: int
    ) -> FileRaState:
        if ra.ra_pages == 0:
            return ra
        cache.unmark(offset)
        if cache.congested:
            # The reader will miss at the end of the window, which pushes it forward too.
            return ra
        batch = self.ondemand_readahead(ra, True, offset, request_size)
        self.do_page_cache_readahead(cache, batch)
        return self.ra_set_window(ra, offset, batch)

    def find_page(self, cache: Cache, ra: FileRaState, page: int, left: int) -> FileRaState:
        """How a caller gets a page. A mark that the miss has just set fires at once."""
        if not cache.present(page):
            ra = self.page_cache_sync_readahead(cache, ra, page, left)
            self.readpage(cache, page)
        if cache.marked(page):
            ra = self.page_cache_async_readahead(cache, ra, page, left)
        return ra

    @override
    def do_generic_mapping_read(
        self, cache: Cache, ra: FileRaState, request: Request
    ) -> tuple[FileRaState, Request]:
        ra = self.find_page(cache, ra, request.page, request.left)
        if request.ends_here(cache.file_pages):
            ra = ra._replace(prev_index=request.page)
        return ra, request.advanced(cache.file_pages)

    @override
    def filemap_fault(self, cache: Cache, ra: FileRaState, page: int) -> FileRaState:
        return self.find_page(cache, ra, page, 1)._replace(prev_index=page)

    @override
    def generic_file_splice_read(
        self, cache: Cache, ra: FileRaState, request: Request
    ) -> tuple[FileRaState, Request]:
        if request.caller == Caller.SPLICE:
            return self.splice_gather(cache, ra, request)
        if cache.marked(request.page):
            ra = self.page_cache_async_readahead(cache, ra, request.page, request.left)
        if request.ends_here(cache.file_pages):
            # Unlike read(), splice stores its loop index, which has gone one past the last page.
            ra = ra._replace(prev_index=u64(request.page + 1))
        return ra, request.advanced(cache.file_pages)

    def splice_gather(
        self, cache: Cache, ra: FileRaState, request: Request
    ) -> tuple[FileRaState, Request]:
        """Splice handles all its misses first, then starts over to look for marks."""
        if not cache.present(request.page):
            ra = self.page_cache_sync_readahead(cache, ra, request.page, request.left)
            self.readpage(cache, request.page)
        if not request.ends_here(cache.file_pages):
            return ra, request.advanced(cache.file_pages)
        gathered = request.page + 1 - request.start
        return ra, request._replace(caller=Caller.SPLICE_MARKS, page=request.start, left=gathered)

    def ra_has_index(self, ra: FileRaState, page: int) -> bool:
        return ra.la_index <= page < ra.readahead_index

    @override
    def ext3_readdir(self, cache: Cache, ra: FileRaState, page: int) -> FileRaState:
        # The directory code never sees the page, so leaving the window stands in for a miss.
        if not self.ra_has_index(ra, page):
            ra = self.page_cache_sync_readahead(cache, ra, page, 1)
        self.readpage(cache, page)
        return ra._replace(prev_index=page)
