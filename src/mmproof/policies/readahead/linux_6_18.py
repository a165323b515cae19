"""Readahead in Linux 6.18: the folio order is kept with the file, and windows end aligned."""

from typing_extensions import override

from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER, RaState
from mmproof.policies.readahead.interface import Batch, Cache, Folio, Reason, Vma
from mmproof.policies.readahead.linux_6_12 import Linux612


class Linux618(Linux612):
    """A stream starts in single pages, and its folios grow fourfold with each window."""

    name = "readahead@6.18"

    breaks = ("readahead.windows-never-shrink",)
    fixes = (
        "readahead.bounded-by-ceiling",
        "readahead.io-stays-in-window",
        "readahead.window-marks-at-most-one-folio",
    )

    @override
    def sets_dropbehind(self) -> bool:
        return True

    @override
    def reads_ahead_regardless(self, vma: Vma, ra: RaState) -> bool:
        """The window for code is meant for random access."""
        return vma.hugepage or (vma.executable and ra.ra_pages > 0)

    @override
    def fault_window(self, vma: Vma, ra: RaState, page: int) -> Batch:
        """Code is read forward, within its mapping, and gets no mark. On x86 its order is 0."""
        if vma.executable:
            return Batch(Reason.READ_AROUND, page, min(ra.ra_pages, vma.end - page))
        return super().fault_window(vma, ra, page)

    @override
    def submit(self, cache: Cache, ra: RaState, window: Batch) -> RaState:
        return self.page_cache_ra_order(cache, ra, window, order=0)

    @override
    def submit_ahead(
        self, cache: Cache, ra: RaState, window: Batch, hit: Folio, maximum: int
    ) -> RaState:
        order = ra.order + 2
        return self.page_cache_ra_order(cache, ra, self.trimmed(window, order, maximum), order)

    def trimmed(self, window: Batch, order: int, maximum: int) -> Batch:
        """Round the end down, so that the next window can start with a whole folio."""
        excess = window.end % self.alignment(order, maximum)
        if excess >= window.size:
            return window
        size = window.size - excess
        return window._replace(size=size, lookahead=size, trimmed=excess)

    def alignment(self, order: int, maximum: int) -> int:
        """The largest power of two that is within the order and divides the maximum."""
        for shift in range(MAX_PAGECACHE_ORDER + 2):
            if shift == order or maximum % (2 << shift) != 0:
                return 1 << shift
        return 4 << MAX_PAGECACHE_ORDER

    @override
    def page_cache_ra_order(self, cache: Cache, ra: RaState, window: Batch, order: int) -> RaState:
        """A small window is no longer a special case."""
        if cache.device.large_folios:
            # A size can wrap to 0 under a huge maximum. The cap is defined from one page on.
            order = self.capped_order(order, max(window.size, 1))
            self.ra_alloc_folios(cache, window, order)
        else:
            order = 0
            self.do_page_cache_readahead(cache, window)
        return self.remember(ra, window)._replace(order=order)

    @override
    def fall_back(self, cache: Cache, window: Batch, index: int) -> None:
        """Only what remains of the window is read."""
        if index < window.end:
            rest = Batch(Reason.REMAINDER, index, window.end - index, window.lookahead)
            self.do_page_cache_readahead(cache, rest)
