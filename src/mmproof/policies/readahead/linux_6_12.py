"""Readahead in Linux 6.12: misses and marks part ways, and windows are made of large folios."""

from typing import ClassVar

from typing_extensions import override

from mmproof.cint import u64
from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER, RaState
from mmproof.policies.readahead.interface import Batch, Cache, Folio, Reason, Tree
from mmproof.policies.readahead.layout import laid_folio
from mmproof.policies.readahead.linux_6_1 import Linux61


class Linux612(Linux61):
    """A miss always reads the missed page, and only a mark pushes the window forward."""

    name = "readahead@6.12"

    breaks: ClassVar[tuple[str, ...]] = (
        "readahead.bounded-by-ceiling",
        "readahead.gap-scan-finds-first-gap",
        "readahead.io-stays-in-window",
        "readahead.window-marks-at-most-one-folio",
        "readahead.windows-adjoin-in-file",
        "readahead.windows-well-formed",
    )
    fixes: ClassVar[tuple[str, ...]] = (
        "readahead.miss-reads-missed-page",
        "readahead.request-is-not-its-own-history",
    )

    has_large_folios = True
    nowait_reads_ahead = True

    @override
    def update_prev_pos(self, ra: RaState, position: int, is_last: bool) -> RaState:
        """It moves only when the read returns."""
        return ra._replace(prev_index=position) if is_last else ra

    @override
    def sets_noreuse(self) -> bool:
        return True

    @override
    def is_mmap_hit(
        self, *, is_faulting: bool, was_mapped: bool, is_workingset: bool, is_retry: bool
    ) -> bool:
        """A page of the working set is being thrashed, which more readahead would not help."""
        return not is_workingset

    @override
    def on_miss(
        self, tree: Tree, ra: RaState, index: int, request_size: int, maximum: int
    ) -> Batch:
        return self.new_stream(tree, ra, index, request_size, maximum)

    @override
    def on_mark(
        self, tree: Tree, ra: RaState, hit: Folio, index: int, request_size: int, maximum: int
    ) -> Batch | None:
        if self.holds_the_mark(ra, index, hit):
            return self.next_window(ra, maximum)
        gap = self.page_cache_next_miss(tree, index + 1, maximum)
        if gap - index > maximum:
            return None
        return self.recovered_window(index, gap, request_size, maximum)

    def holds_the_mark(self, ra: RaState, index: int, folio: Folio) -> bool:
        """Whether `index` is the window's mark position, rounded down to the folio's size."""
        return index == folio.start <= u64(ra.start + ra.size - ra.async_size) < folio.end

    @override
    def first_window(self, index: int, request_size: int, maximum: int) -> Batch:
        """A window that the request fills is marked halfway, so none needs merging."""
        window = super().first_window(index, request_size, maximum)
        return window if window.size > request_size else window._replace(lookahead=window.size // 2)

    @override
    def merged(self, window: Batch, index: int, maximum: int) -> Batch:
        return window

    @override
    def submit(self, cache: Cache, ra: RaState, window: Batch) -> RaState:
        return self.page_cache_ra_order(cache, ra, window, order=2)

    @override
    def submit_huge(self, cache: Cache, ra: RaState, window: Batch) -> RaState:
        return self.page_cache_ra_order(cache, ra, window, MAX_PAGECACHE_ORDER)

    @override
    def submit_ahead(
        self, cache: Cache, ra: RaState, window: Batch, hit: Folio, maximum: int
    ) -> RaState:
        """In folios four times as large as the marked one."""
        return self.page_cache_ra_order(cache, ra, window, hit.order + 2)

    def page_cache_ra_order(self, cache: Cache, ra: RaState, window: Batch, order: int) -> RaState:
        if cache.device.large_folios & (window.size >= 4):
            self.ra_alloc_folios(cache, window, self.capped_order(order, window.size))
        else:
            self.do_page_cache_readahead(cache, window)
        return self.remember(ra, window)

    def capped_order(self, order: int, size: int) -> int:
        """No folio is larger than its window."""
        fitting = max(min(size, 1 << MAX_PAGECACHE_ORDER).bit_length() - 1, 0)
        return min(order, fitting)

    def ra_alloc_folios(self, cache: Cache, window: Batch, order: int) -> None:
        """Lay folios from the window's start, until one would overlap something cached."""
        start, end = window.start, max(min(window.end, cache.file_pages), window.start)
        stop = self.first_overlap(cache.tree(), start, end, order)
        cache.fill_folios(window, stop, order)
        self.mark_folios(cache, window, stop, order)
        if stop < end:
            self.fall_back(cache, window, stop)

    def first_overlap(self, tree: Tree, start: int, end: int, order: int) -> int:
        """Where the first folio would start that cannot be added; `end` if all can."""
        obstacle = tree.next_cached(start, end)
        return self.folio_at(start, end, order, obstacle).start if obstacle < end else end

    def folio_at(self, start: int, end: int, order: int, page: int) -> Folio:
        """The folio that contains `page`, of those laid in [start, end). Empty if none does."""
        if start <= page < end:
            return laid_folio(start, end, order, page).between(start, page, end)
        return Folio(start, start)

    def mark_folios(self, cache: Cache, window: Batch, stop: int, order: int) -> None:
        """The mark's position ignores the end of the file, so a cut window may get none."""
        cache.mark(self.folio_at(window.start, stop, order, window.end - window.lookahead))

    def fall_back(self, cache: Cache, window: Batch, index: int) -> None:
        """Go on in single pages. The size is the whole window's, so this runs past its end."""
        rest = Batch(Reason.REMAINDER, index, window.size, window.lookahead)
        self.do_page_cache_readahead(cache, rest)
