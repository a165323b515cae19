"""For each fault of readahead, a small change that removes it: the control of an experiment.

A process sees cached pages, and no mark or window. So a run shows a fault only where a kernel
without it would hold other pages. These stand for such kernels. They are not proposed patches.
"""

from collections.abc import Iterator

from typing_extensions import override

from mmproof.cint import UINT_MAX
from mmproof.claims.reach import is_shipped
from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER, Filemap, RaState
from mmproof.policies.readahead.interface import Batch, Cache, Folio, Reason, Tree
from mmproof.policies.readahead.linux_6_1 import Linux61
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.linux_6_18 import Linux618


class OnlyTheFaultHits(Filemap):
    @override
    def is_mmap_hit(
        self, *, is_faulting: bool, was_mapped: bool, is_workingset: bool, is_retry: bool
    ) -> bool:
        return is_faulting and not (was_mapped or is_workingset or is_retry)


class ExactGapScan(Linux61):
    @override
    def page_cache_next_miss(self, tree: Tree, index: int, max_scan: int) -> int:
        return tree.next_gap(index, index + max_scan)


class ExactHistoryScan(Linux61):
    @override
    def count_history_pages(self, tree: Tree, index: int, max_scan: int) -> int:
        return index - 1 - tree.previous_gap(index - 1, max(index - max_scan, -1))


class SequentialAdviceMakesAStream(Filemap):
    @override
    def do_sync_mmap_readahead(
        self, cache: Cache, ra: RaState, page: int, sequential: bool
    ) -> RaState:
        ra = ra._replace(prev_index=page) if sequential else ra
        return super().do_sync_mmap_readahead(cache, ra, page, sequential)


class RandomAdviceIgnoresMarks(Linux61):
    @override
    def page_cache_async_ra(
        self, cache: Cache, ra: RaState, page: int, index: int, request_size: int
    ) -> RaState:
        if ra.random:
            return ra
        return super().page_cache_async_ra(cache, ra, page, index, request_size)


class FullWindowsGetLargeFolios(Linux612):
    @override
    def submit_ahead(
        self, cache: Cache, ra: RaState, window: Batch, hit: Folio, maximum: int
    ) -> RaState:
        if window.size < maximum:
            return super().submit_ahead(cache, ra, window, hit, maximum)
        return self.page_cache_ra_order(cache, ra, window, MAX_PAGECACHE_ORDER)


class NoGapNoWindow(Linux61):
    @override
    def on_mark(
        self, tree: Tree, ra: RaState, hit: Folio, index: int, request_size: int, maximum: int
    ) -> Batch | None:
        is_stray = not self.is_expected(ra, index)
        if is_stray and self.page_cache_next_miss(tree, index + 1, maximum) - index > maximum:
            return None
        return super().on_mark(tree, ra, hit, index, request_size, maximum)


class PositionMovesAfterTheRead(Linux61):
    @override
    def update_prev_pos(self, ra: RaState, position: int, is_last: bool) -> RaState:
        return ra._replace(prev_index=position) if is_last else ra


class MissStartsAnew(Linux61):
    @override
    def on_miss(
        self, tree: Tree, ra: RaState, index: int, request_size: int, maximum: int
    ) -> Batch:
        return self.new_stream(tree, ra, index, request_size, maximum)


class MissKeepsTheWindow(Linux61):
    @override
    def on_miss(
        self, tree: Tree, ra: RaState, index: int, request_size: int, maximum: int
    ) -> Batch:
        if index < ra.start + ra.size:
            return Batch(Reason.RANDOM, index, request_size)
        return super().on_miss(tree, ra, index, request_size, maximum)


class FallbackStopsAtTheEnd(Linux612):
    @override
    def fall_back(self, cache: Cache, window: Batch, index: int) -> None:
        rest = Batch(Reason.REMAINDER, index, window.end - index, window.lookahead)
        self.do_page_cache_readahead(cache, rest)


class FallbackSetsNoSecondMark(Linux612):
    @override
    def fall_back(self, cache: Cache, window: Batch, index: int) -> None:
        is_marked = window.end - window.lookahead < index
        super().fall_back(cache, window._replace(lookahead=0) if is_marked else window, index)


class EmptyWindowHasNoMark(Linux612):
    @override
    def holds_the_mark(self, ra: RaState, index: int, folio: Folio) -> bool:
        return ra.size > 0 and super().holds_the_mark(ra, index, folio)


class NoLargerCeiling(Linux61):
    @override
    def max_pages(self, ra_pages: int, io_pages: int, request_size: int) -> int:
        return ra_pages


class CeilingOfTwoAtLeast(Linux61):
    @override
    def max_pages(self, ra_pages: int, io_pages: int, request_size: int) -> int:
        return max(super().max_pages(ra_pages, io_pages, request_size), 2)


class WindowsShrinkToTheCeiling(Linux61):
    @override
    def next_window(self, ra: RaState, maximum: int) -> Batch:
        window = super().next_window(ra, maximum)
        size = min(window.size, maximum)
        return window._replace(size=size, lookahead=size)


class RecoveryTakesTheCeiling(Linux61):
    @override
    def recovered_window(self, index: int, gap: int, request_size: int, maximum: int) -> Batch:
        return Batch(Reason.LOOKAHEAD_WITHOUT_STATE, gap, maximum, maximum)


class NoTrim(Linux618):
    @override
    def trimmed(self, window: Batch, order: int, maximum: int) -> Batch:
        return window


class NoMarkAtTheEnd(Filemap):
    @override
    def do_page_cache_readahead(self, cache: Cache, batch: Batch) -> bool:
        is_cut = batch.end > cache.file_pages
        return super().do_page_cache_readahead(
            cache, batch._replace(lookahead=0) if is_cut else batch
        )


class CachedPageIsMarked(Filemap):
    @override
    def do_page_cache_readahead(self, cache: Cache, batch: Batch) -> bool:
        result, position = (
            super().do_page_cache_readahead(cache, batch),
            batch.end - batch.lookahead,
        )
        if batch.lookahead and cache.present(position):
            cache.mark(cache.tree().folio(position))
        return result


class WillNeedReadsItAll(Filemap):
    @override
    def force_page_cache_ra(self, cache: Cache, ra: RaState, index: int, count: int) -> None:
        super().force_page_cache_ra(cache, ra._replace(ra_pages=UINT_MAX), index, count)


_FIXES: dict[str, type[Filemap]] = {
    "any-scan-never-stalls": SequentialAdviceMakesAStream,
    "bounded-by-ceiling": FallbackStopsAtTheEnd,
    "bounded-by-max": NoLargerCeiling,
    "bounded-by-own-ceiling": WindowsShrinkToTheCeiling,
    "cached-page-makes-no-stream": PositionMovesAfterTheRead,
    "cached-stretch-costs-no-io": NoGapNoWindow,
    "folios-stay-large": FullWindowsGetLargeFolios,
    "forced-reads-its-range": WillNeedReadsItAll,
    "gap-scan-finds-first-gap": ExactGapScan,
    "handover-keeps-readahead": ExactGapScan,
    "io-stays-in-window": FallbackStopsAtTheEnd,
    "mark-fires-once": NoMarkAtTheEnd,
    "miss-reads-missed-page": MissStartsAnew,
    "missing-touch-counts-as-miss": OnlyTheFaultHits,
    "random-advice-stops-readahead": RandomAdviceIgnoresMarks,
    "read-around-stops": OnlyTheFaultHits,
    "request-is-not-its-own-history": PositionMovesAfterTheRead,
    "stream-keeps-pipeline": CeilingOfTwoAtLeast,
    "trail-is-noticed": ExactHistoryScan,
    "window-has-one-mark": CachedPageIsMarked,
    "window-marks-at-most-one-folio": FallbackSetsNoSecondMark,
    "windows-adjoin": NoMarkAtTheEnd,
    "windows-monotone": NoMarkAtTheEnd,
    "windows-monotone-interleaved": RecoveryTakesTheCeiling,
    "windows-monotone-under-eviction": MissKeepsTheWindow,
    "windows-never-overlap": NoMarkAtTheEnd,
    "windows-never-shrink": NoTrim,
    "windows-well-formed": EmptyWindowHasNoMark,
    "windows-well-formed-at-any-max": RecoveryTakesTheCeiling,
}


def shipped_version(policy: type[Filemap]) -> type[Filemap]:
    """The policy itself or, for a user's own, the version that it changes."""
    return next(it for it in policy.__mro__ if is_shipped(it) and issubclass(it, Filemap))


def fixes_of(claim: str, policy: type[Filemap]) -> Iterator[type[Filemap]]:
    """Versions of the policy that may keep the claim. For a user's own, its parent is one."""
    if not is_shipped(policy):
        yield shipped_version(policy)
    fix = _FIXES.get(claim.removeprefix("readahead."))
    if fix is not None and issubclass(policy, fix.__bases__):
        yield type(fix.__name__, (fix, policy), {"__module__": policy.__module__})
