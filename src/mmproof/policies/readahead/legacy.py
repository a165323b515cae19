"""The two-window readahead of Linux 2.6.22, which the on-demand series removes.

The algorithm sees every request. While the reader walks the current window, the ahead window is
being fetched; when the reader crosses into it, it becomes the current one.

    ----|---- current ----|-------- ahead --------|----
        start             ahead_start
"""

from typing import NamedTuple

from typing_extensions import override

from mmproof.cint import U64, ULONG_MAX, u64
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Batch, Cache, Reason, Request, Window

MIN_RA_PAGES = 4
VM_MAX_CACHE_HIT = 256


class TwoWindowState(NamedTuple):
    ra_pages: U64
    start: U64 = 0
    size: U64 = 0
    """Zero while the reader is taken to be random."""
    ahead_start: U64 = 0
    """Zero while there is no ahead window."""
    ahead_size: U64 = 0
    miss: bool = False
    """RA_FLAG_MISS: a page that had been fetched was gone when the reader came."""
    in_cache: bool = False
    """RA_FLAG_INCACHE: the file seems to be cached, so readahead is suspended."""
    cache_hit: U64 = 0
    prev_index: U64 = ULONG_MAX
    """The last page that the algorithm has dealt with."""


class Legacy(Readahead[TwoWindowState]):
    """The algorithm before 2007: a current and an ahead window, and strict sequentiality."""

    name = "readahead@legacy"

    @override
    def file_ra_state_init(self, ra_pages: int) -> TwoWindowState:
        return TwoWindowState(ra_pages)

    @override
    def window(self, ra: TwoWindowState) -> Window:
        if ra.ahead_start == 0:
            return Window(ra.start, ra.size, lookahead=0)
        return Window(ra.ahead_start, ra.ahead_size, lookahead=0)

    @override
    def get_next_ra_size(self, current: int, maximum: int, miss: bool = False) -> int:
        """Ramp up, unless pages were evicted before use: then back off by two."""
        if miss:
            return min(max(u64(current - 2), MIN_RA_PAGES), maximum)
        return super().get_next_ra_size(current, maximum)

    def next_ahead_window(self, ra: TwoWindowState) -> TwoWindowState:
        """Place an ahead window after the current one. Backing off uses up the miss flag."""
        size = self.get_next_ra_size(ra.size, ra.ra_pages, ra.miss)
        return ra._replace(ahead_start=u64(ra.start + ra.size), ahead_size=size, miss=False)

    def reset_ahead_window(self, ra: TwoWindowState) -> TwoWindowState:
        """Drop the ahead window, but keep its end for `clamp_prev_index`."""
        return ra._replace(ahead_start=0, ahead_size=u64(ra.ahead_size + ra.ahead_start))

    def clamp_prev_index(self, ra: TwoWindowState) -> TwoWindowState:
        """Have the caller come back no later than the end of the ahead window."""
        return ra._replace(prev_index=min(ra.prev_index, u64(ra.ahead_start + ra.ahead_size - 1)))

    def ra_off(self, ra: TwoWindowState) -> TwoWindowState:
        return self.reset_ahead_window(ra._replace(start=0, size=0, miss=False, in_cache=False))

    def handle_ra_miss(self, ra: TwoWindowState) -> TwoWindowState:
        return ra._replace(miss=True, in_cache=False, cache_hit=0)

    def check_ra_success(
        self, ra: TwoWindowState, size: int, fetched: bool
    ) -> tuple[TwoWindowState, bool]:
        """Suspend readahead after a long run of batches that were already cached."""
        if fetched:
            return ra._replace(cache_hit=0), True
        ra = ra._replace(cache_hit=u64(ra.cache_hit + size))
        if ra.cache_hit >= VM_MAX_CACHE_HIT:
            return self.ra_off(ra)._replace(in_cache=True), False
        return ra, True

    def blockable_page_cache_readahead(
        self, cache: Cache, ra: TwoWindowState, batch: Batch, block: bool
    ) -> tuple[TwoWindowState, bool]:
        if not block and cache.congested:
            return ra, False
        return self.check_ra_success(ra, batch.size, self.do_page_cache_readahead(cache, batch))

    def make_ahead_window(
        self, cache: Cache, ra: TwoWindowState, force: bool
    ) -> tuple[TwoWindowState, bool]:
        ra = self.next_ahead_window(ra)
        batch = Batch(Reason.AHEAD_WINDOW, ra.ahead_start, ra.ahead_size)
        # A request that reaches into the ahead window must wait for it, congested or not.
        block = force or ra.prev_index >= ra.ahead_start
        ra, succeeded = self.blockable_page_cache_readahead(cache, ra, batch, block)
        if not succeeded and not force:
            ra = self.reset_ahead_window(ra)
        return ra, succeeded

    def page_cache_readahead(
        self, cache: Cache, ra: TwoWindowState, offset: int, request_size: int
    ) -> TwoWindowState:
        """The entry point. The caller calls again when it gets past the new `prev_index`."""
        offset, request_size = self.skip_known_page(ra, offset, request_size)
        sequential = offset == u64(ra.prev_index + 1)
        size = min(request_size, ra.ra_pages)
        if size == 0 or ra.in_cache:
            return ra._replace(prev_index=offset)

        ra = ra._replace(prev_index=u64(offset + size - 1))
        if not sequential:
            batch = Batch(Reason.RANDOM, offset, size)
            return self.blockable_page_cache_readahead(cache, self.ra_off(ra), batch, True)[0]
        if ra.size == 0:
            return self.start_stream(cache, ra, offset, request_size)
        return self.continue_stream(cache, ra)

    def skip_known_page(
        self, ra: TwoWindowState, offset: int, request_size: int
    ) -> tuple[int, int]:
        """A request that starts in the page seen last is judged by the rest of it."""
        if offset != ra.prev_index:
            return offset, request_size
        return (u64(offset + 1) if request_size > 1 else offset), request_size - 1

    def start_stream(
        self, cache: Cache, ra: TwoWindowState, offset: int, request_size: int
    ) -> TwoWindowState:
        size = self.get_init_ra_size(min(request_size, ra.ra_pages), ra.ra_pages)
        ra, succeeded = self.blockable_page_cache_readahead(
            cache,
            ra._replace(start=offset, size=size),
            Batch(Reason.SEQUENTIAL_FIRST, offset, size),
            True,
        )
        if succeeded and request_size >= ra.ra_pages:
            # A request this large is sure to need a second window, so put both in flight.
            return self.make_ahead_window(cache, ra, True)[0]
        return ra

    def continue_stream(self, cache: Cache, ra: TwoWindowState) -> TwoWindowState:
        if ra.ahead_start == 0:
            ra, succeeded = self.make_ahead_window(cache, ra, False)
            if not succeeded:
                return self.clamp_prev_index(ra)
        if ra.prev_index < ra.ahead_start:
            return ra
        shifted = ra._replace(start=ra.ahead_start, size=ra.ahead_size)
        return self.clamp_prev_index(self.make_ahead_window(cache, shifted, False)[0])

    def find_page(self, cache: Cache, ra: TwoWindowState, page: int) -> TwoWindowState:
        """Readahead has had its turn, so a missing page is taken for thrashing."""
        if cache.present(page):
            return ra
        self.readpage(cache, page)
        return self.handle_ra_miss(ra)

    @override
    def do_generic_mapping_read(
        self, cache: Cache, ra: TwoWindowState, request: Request
    ) -> tuple[TwoWindowState, Request]:
        if request.page == request.next_call:
            ra = self.page_cache_readahead(cache, ra, request.page, request.left)
            request = request._replace(next_call=u64(ra.prev_index + 1))
        return self.find_page(cache, ra, request.page), request.advanced(cache.file_pages)

    @override
    def filemap_fault(self, cache: Cache, ra: TwoWindowState, page: int) -> TwoWindowState:
        return self.find_page(cache, self.page_cache_readahead(cache, ra, page, 1), page)

    @override
    def generic_file_splice_read(
        self, cache: Cache, ra: TwoWindowState, request: Request
    ) -> tuple[TwoWindowState, Request]:
        if request.page == request.start:
            ra = self.page_cache_readahead(cache, ra, request.page, request.left)
        return self.find_page(cache, ra, request.page), request.advanced(cache.file_pages)

    @override
    def ext3_readdir(self, cache: Cache, ra: TwoWindowState, page: int) -> TwoWindowState:
        ra = self.page_cache_readahead(cache, ra, page, 1)
        self.readpage(cache, page)
        return ra
