"""Readahead in Linux 6.1, on a filesystem without large folios.

Since 2007 the window has become a start and two sizes. A large request may exceed read_ahead_kb,
a mark that the window does not explain is followed by a look at the cache, and so is a miss that
seems random. Congestion is now that of the caller's block cgroup, not of the device.

    |<------------------- size ------------------->|
    |==================#===========================|
    start              |<------- async_size ------>|
"""

from typing import ClassVar

from typing_extensions import override

from mmproof.cint import u32, u64
from mmproof.policies.readahead.drift import drifting_scan
from mmproof.policies.readahead.filemap import Filemap, RaState
from mmproof.policies.readahead.interface import Batch, Cache, Folio, Reason, Tree


class Linux61(Filemap):
    """Misses and marks share one list of cases, as they did in 2007."""

    name = "readahead@6.1"

    breaks: ClassVar[tuple[str, ...]] = (
        "readahead.bounded-by-max",
        "readahead.forced-reads-its-range",
        "readahead.later-big-read-gets-two-windows",
        "readahead.mark-fires-once",
        "readahead.mark-starts-readahead",
        "readahead.random-read-leaves-window",
        "readahead.stream-keeps-pipeline",
        "readahead.windows-adjoin",
        "readahead.windows-monotone",
        "readahead.windows-never-overlap",
    )
    fixes: ClassVar[tuple[str, ...]] = ("readahead.interleaved-stream-keeps-pipeline",)

    @override
    def get_next_ra_size(self, current: int, maximum: int) -> int:
        """As before, but written so that nothing can wrap."""
        if current < maximum // 16:
            return 4 * current
        return 2 * current if current <= maximum // 2 else maximum

    def max_pages(self, ra_pages: int, io_pages: int, request_size: int) -> int:
        """A request above the maximum may have a window of up to one whole I/O."""
        if request_size > ra_pages and io_pages > ra_pages:
            return min(request_size, io_pages)
        return ra_pages

    @override
    def update_prev_pos(self, ra: RaState, position: int, is_last: bool) -> RaState:
        """It moves during a read, so a second miss in one read always looks sequential."""
        return ra._replace(prev_index=position)

    @override
    def page_cache_sync_readahead(
        self, cache: Cache, ra: RaState, offset: int, request_size: int
    ) -> RaState:
        if forced := 1 if cache.blk_cgroup_congested else self.forced_pages(ra, request_size):
            self.force_page_cache_ra(cache, ra, offset, forced)
            return ra
        maximum = self.max_pages(ra.ra_pages, cache.device.io_pages, request_size)
        batch = self.on_miss(cache.tree(), ra, offset, request_size, maximum)
        if not batch.is_window:
            self.do_page_cache_readahead(cache, batch)
            return ra
        return self.submit(cache, ra, self.merged(batch, offset, maximum))

    def forced_pages(self, ra: RaState, request_size: int) -> int:
        """What a miss reads in place of a window: one page if readahead is off."""
        if ra.ra_pages == 0:
            return 1
        return request_size if ra.random else 0

    @override
    def page_cache_async_ra(
        self, cache: Cache, ra: RaState, page: int, index: int, request_size: int
    ) -> RaState:
        if ra.ra_pages == 0:
            return ra
        cache.unmark(page)
        if cache.blk_cgroup_congested:
            return ra
        maximum = self.max_pages(ra.ra_pages, cache.device.io_pages, request_size)
        hit = cache.tree().folio(page)
        window = self.on_mark(cache.tree(), ra, hit, index, request_size, maximum)
        if window is None:
            return ra
        return self.submit_ahead(cache, ra, self.merged(window, index, maximum), hit, maximum)

    def on_miss(
        self, tree: Tree, ra: RaState, index: int, request_size: int, maximum: int
    ) -> Batch:
        if self.is_expected(ra, index):
            return self.next_window(ra, maximum)
        return self.new_stream(tree, ra, index, request_size, maximum)

    def on_mark(
        self, tree: Tree, ra: RaState, hit: Folio, index: int, request_size: int, maximum: int
    ) -> Batch | None:
        if index == 0:
            return self.first_window(index, request_size, maximum)
        if self.is_expected(ra, index):
            return self.next_window(ra, maximum)
        # With no gap in sight, the last page scanned is taken for one.
        gap = min(self.page_cache_next_miss(tree, index + 1, maximum), index + maximum)
        return self.recovered_window(index, gap, request_size, maximum)

    def is_expected(self, ra: RaState, index: int) -> bool:
        """Whether the page is where the window's mark belongs, or the first after the window."""
        end = u64(ra.start + ra.size)
        return index != 0 and index in (u64(end - ra.async_size), end)

    def is_sequential(self, ra: RaState, index: int, request_size: int, maximum: int) -> bool:
        return index == 0 or request_size > maximum or u64(index - ra.prev_index) <= 1

    def new_stream(
        self, tree: Tree, ra: RaState, index: int, request_size: int, maximum: int
    ) -> Batch:
        """A miss that the window does not explain."""
        if self.is_sequential(ra, index, request_size, maximum):
            return self.first_window(index, request_size, maximum)
        history = self.count_history_pages(tree, index, maximum)
        return self.try_context_readahead(index, history, request_size, maximum)

    def first_window(self, index: int, request_size: int, maximum: int) -> Batch:
        size = self.get_init_ra_size(request_size, maximum)
        async_size = size - request_size if size > request_size else size
        return Batch(Reason.SEQUENTIAL_FIRST, index, size, async_size)

    def next_window(self, ra: RaState, maximum: int) -> Batch:
        """A window never shrinks here, even if the maximum is now smaller."""
        size = max(ra.size, self.get_next_ra_size(ra.size, maximum))
        return Batch(Reason.SEQUENTIAL_NEXT, u64(ra.start + ra.size), size, size)

    def recovered_window(self, index: int, gap: int, request_size: int, maximum: int) -> Batch:
        """Another stream has overwritten the window. What is cached ahead gives away its size."""
        size = self.get_next_ra_size(u32(gap - index + request_size), maximum)
        return Batch(Reason.LOOKAHEAD_WITHOUT_STATE, gap, size, size)

    def try_context_readahead(
        self, index: int, history: int, request_size: int, maximum: int
    ) -> Batch:
        """Cached pages just before a miss are the trail of a stream."""
        if history <= request_size:
            return Batch(Reason.RANDOM, index, request_size)
        if history >= index:
            history *= 2  # It has run from the start of the file.
        return Batch(Reason.CONTEXT, index, min(history + request_size, maximum), lookahead=1)

    def merged(self, window: Batch, index: int, maximum: int) -> Batch:
        """A window that would mark the very page being read takes in the next one at once."""
        if window.start != index or window.lookahead != window.size:
            return window
        more = self.get_next_ra_size(window.size, maximum)
        if window.size + more <= maximum:
            return window._replace(size=window.size + more, lookahead=more)
        return window._replace(size=maximum, lookahead=maximum // 2)

    def page_cache_next_miss(self, tree: Tree, index: int, max_scan: int) -> int:
        """The first gap from `index` on, or `index + max_scan` if the scan finds none."""
        if tree.folio(index).start != index:
            return index + min(drifting_scan(tree, index, max_scan, 1), max_scan)
        return tree.next_gap(index, index + max_scan)

    def count_history_pages(self, tree: Tree, index: int, max_scan: int) -> int:
        """The cached pages just before `index`. The last one scanned is never counted."""
        last = index - 1
        if tree.folio(last).start != last:
            return min(drifting_scan(tree, last, max_scan, -1), max_scan - 1, index)
        return last - tree.previous_gap(last, max(index - max_scan, -1))

    @override
    def submit(self, cache: Cache, ra: RaState, window: Batch) -> RaState:
        self.do_page_cache_readahead(cache, window)
        return self.remember(ra, window)

    def submit_ahead(
        self, cache: Cache, ra: RaState, window: Batch, hit: Folio, maximum: int
    ) -> RaState:
        """Fetch the window that a mark asks for."""
        return self.submit(cache, ra, window)

    def remember(self, ra: RaState, window: Batch) -> RaState:
        size, async_size = u32(window.size), u32(window.lookahead)
        return ra._replace(start=u64(window.start), size=size, async_size=async_size)
