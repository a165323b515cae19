"""A file's page cache with no memory limit."""

from collections.abc import Iterable
from typing import NamedTuple

from mmproof.machine.events import Event, Fetch
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.machine.symbolic.folios import folio_of, with_folios, without_folios
from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER
from mmproof.policies.readahead.interface import PLAIN_VMA, Batch, Device, Folio, Vma

_LARGEST_FOLIO = 1 << MAX_PAGECACHE_ORDER


class CacheState(NamedTuple):
    cached: PageSet
    marks: PageSet
    """Every page of each marked folio."""
    congested: bool
    blocks: PageSet
    """The large folios, as `mmproof.machine.folios` records them."""


def cold_cache() -> CacheState:
    return CacheState(no_pages(), no_pages(), congested=False, blocks=no_pages())


class RangeTree(NamedTuple):
    """The `Tree` protocol."""

    cached: PageSet
    blocks: PageSet
    large_folios: bool

    def next_gap(self, start: int, limit: int) -> int:
        return (span(start, limit) - self.cached).first(limit)

    def previous_gap(self, start: int, limit: int) -> int:
        return (span(limit + 1, start + 1) - self.cached).last(limit)

    def next_cached(self, start: int, limit: int) -> int:
        return (span(start, limit) & self.cached).first(limit)

    def folio(self, page: int) -> Folio:
        if not self.large_folios or page not in self.cached:
            return Folio(page, page + 1)
        low, high = max(page - _LARGEST_FOLIO + 1, 0), page + _LARGEST_FOLIO
        return folio_of(self.blocks, page).between(low, page, high)


class RangeCache:
    """The `Cache` protocol over page sets, which makes it as good for the solver as for a run."""

    def __init__(
        self,
        file_pages: int,
        state: CacheState,
        device: Device,
        vma: Vma = PLAIN_VMA,
        blk_cgroup_congested: bool = False,
    ) -> None:
        self.file_pages, self.device = file_pages, device
        self.cached, self.marks, self.congested, self.blocks = state
        self.vma, self.blk_cgroup_congested = vma, blk_cgroup_congested
        self.events: list[Event] = []

    def freeze(self) -> CacheState:
        return CacheState(self.cached, self.marks, self.congested, self.blocks)

    def present(self, page: int) -> bool:
        return page in self.cached

    def marked(self, page: int) -> bool:
        return page in self.marks

    def is_workingset(self, page: int) -> bool:
        return False

    def has_shadow(self, page: int) -> bool:
        return False

    def mark(self, folio: Folio) -> None:
        self.marks |= span(*folio)

    def unmark(self, page: int) -> None:
        self.marks -= span(*self.tree().folio(page))

    def tree(self) -> RangeTree:
        return RangeTree(self.cached, self.blocks, self.device.large_folios)

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        new = span(batch.start, end) - self.cached
        self.cached |= new
        self.marks |= span(mark, mark + 1) & new
        self.events.append(Fetch(batch, new))
        return bool(new)

    def fill_folios(self, batch: Batch, end: int, order: int) -> None:
        self.fill(batch, end, mark=end)
        self.blocks = with_folios(self.blocks, batch.start, end, order)

    def fill_laid(self, batch: Batch, end: int, folios: Iterable[Folio]) -> None:
        self.fill(batch, end, mark=end)
        for folio in folios:
            self.blocks = with_folios(self.blocks, folio.start, folio.end, folio.order)

    def evict(self, start: int, count: int) -> None:
        """Drop the folios that lie wholly inside a range."""
        end = start + count
        if self.device.large_folios:
            first, last = self.tree().folio(start), self.tree().folio(end - 1)
            start = start if first.start == start else first.end
            end = end if last.end == end else last.start
            self.blocks = without_folios(self.blocks, start, end)
        self.cached -= span(start, end)
        self.marks -= span(start, end)
