"""A cache that holds nothing, and only notes what one call of a policy asks of it.

Two policies that share their loops over pages, and ask the same of this cache whatever it answers,
do the same to every cache.
"""

from typing import NamedTuple

from mmproof.policies.readahead.interface import Batch, Device, Folio, Reason, Vma


class Unmarks(NamedTuple):
    page: int


class ReadsPages(NamedTuple):
    is_window: bool
    start: int
    size: int
    lookahead: int


class ReadsFolios(NamedTuple):
    start: int
    size: int
    lookahead: int
    order: int


class ReadsAlone(NamedTuple):
    """The caller's last resort."""

    page: int


Asked = Unmarks | ReadsPages | ReadsFolios | ReadsAlone


class ProbeTree(NamedTuple):
    """The `Tree` protocol around one page. It can answer one scan in each direction."""

    page: int
    hit: Folio
    max_scan: int
    run: int
    """How many cached pages a scan passes, if it may go that far."""

    def next_gap(self, start: int, limit: int) -> int:
        if (start != self.page + 1) | (limit != start + self.max_scan):
            raise ValueError("the scan forward covers other pages than the model's")
        return min(start + self.run, limit)

    def previous_gap(self, start: int, limit: int) -> int:
        if (start != self.page - 1) | (limit != max(self.page - self.max_scan, -1)):
            raise ValueError("the scan backward covers other pages than the model's")
        return max(start - self.run, limit)

    def next_cached(self, start: int, limit: int) -> int:
        return limit

    def folio(self, page: int) -> Folio:
        """A scan is shown single pages, where it can give any answer that it has."""
        return self.hit if page == self.page else Folio(page, page + 1)


class Probe:
    """The `Cache` protocol, for a visit to the page of `around`."""

    def __init__(
        self,
        around: ProbeTree,
        *,
        is_cached: bool,
        is_marked: bool,
        file_pages: int,
        device: Device,
        vma: Vma,
        blk_cgroup_congested: bool,
    ) -> None:
        self.around, self.is_cached, self.is_marked = around, is_cached, is_marked
        self.file_pages, self.device, self.vma = file_pages, device, vma
        self.congested, self.blk_cgroup_congested = False, blk_cgroup_congested
        self.asked: tuple[Asked, ...] = ()

    def present(self, page: int) -> bool:
        self.require_own(page)
        return self.is_cached

    def marked(self, page: int) -> bool:
        self.require_own(page)
        return self.is_marked

    def require_own(self, page: int) -> None:
        if page != self.around.page:
            raise ValueError("a page is looked up that the model leaves alone")

    def is_workingset(self, page: int) -> bool:
        raise ValueError("a flag is looked at that the model leaves alone")

    def mark(self, folio: Folio) -> None:
        """Which folio that is follows from what `fill_folios` has noted."""

    def unmark(self, page: int) -> None:
        self.asked += (Unmarks(page),)

    def tree(self) -> ProbeTree:
        return self.around

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        if batch.reason == Reason.FALLBACK:
            self.asked += (ReadsAlone(batch.start),)
        else:
            self.asked += (ReadsPages(batch.is_window, batch.start, batch.size, batch.lookahead),)
        self.is_cached |= (batch.start <= self.around.page) & (self.around.page < end)
        return True

    def fill_folios(self, batch: Batch, end: int, order: int) -> None:
        self.asked += (ReadsFolios(batch.start, batch.size, batch.lookahead, order),)
        self.is_cached |= (batch.start <= self.around.page) & (self.around.page < end)
