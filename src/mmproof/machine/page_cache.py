"""The one page cache: bringing a file's pages in, marking them, and dropping them."""

from collections.abc import Iterable
from typing import Any, Self

from mmproof.cint import U64
from mmproof.machine.address_space import AddressSpace
from mmproof.machine.events import Added
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio
from mmproof.machine.observer import Observer
from mmproof.machine.pageset import no_pages, span
from mmproof.machine.vmscan import Lruvec
from mmproof.machine.xarray import (
    DIRTY,
    DROPBEHIND,
    PRESENT,
    READAHEAD,
    SHADOW,
    SWAPPED,
    TAIL,
    Node,
    Runs,
    append_run,
)
from mmproof.policies.readahead.interface import PLAIN_VMA, Batch, Device, Reason, Vma
from mmproof.policies.readahead.interface import Folio as Extent
from mmproof.policies.readahead.layout import laid_folio
from mmproof.policies.replacement import Arrival, Backing

_FALLBACK = Reason.FALLBACK


class PageCache(AddressSpace):
    """The `Cache` protocol. Filling it can evict pages of any file.

    Without lists nothing is ever evicted, so a page is only its marks and has no `Folio`.
    """

    size: U64
    """In bytes."""
    device: Device
    congested: bool
    blk_cgroup_congested: bool
    vma: Vma
    dropbehind: bool
    """Whether the pages that come in now get PG_dropbehind."""
    has_dropbehind: bool
    """Whether any ever has."""
    lru: Lruvec | None
    observer: Observer
    arrival: Arrival
    """On whose behalf pages are being read."""
    holes: Any
    """A `PageSet` of the pages that have no blocks, or None if there have never been any."""

    def __init__(
        self,
        file: int,
        backings: tuple[Backing, ...],
        device: Device,
        lru: Lruvec | None,
        observer: Observer,
    ) -> None:
        super().__init__(file, 0, backings)
        self.size = 0
        self.device = device
        self.congested = self.blk_cgroup_congested = False
        self.vma = PLAIN_VMA
        self.dropbehind = self.has_dropbehind = False
        self.lru = lru
        self.observer = observer
        self.arrival = Arrival.READ
        self.holes = None

    def set_hole(self, start: U64, end: U64, is_hole: bool) -> None:
        if is_hole:
            self.holes = (self.holes or no_pages()) | span(start, end)
        elif self.holes is not None and self.holes.gaps(start, end) != [(start, end)]:
            self.holes -= span(start, end)

    def is_hole(self, page: U64) -> bool:
        return self.holes is not None and page in self.holes

    def present(self, page: U64) -> bool:
        return self.has(PRESENT, self.clamp(page))

    def marked(self, page: U64) -> bool:
        return self.has(READAHEAD, self.clamp(page))

    def is_workingset(self, page: U64) -> bool:
        if self.lru is None or not self.present(page):
            return False
        return bool(self.load(page).flags.value.workingset)

    def has_shadow(self, page: U64) -> bool:
        return self.has(SHADOW, self.clamp(page))

    def tree(self) -> Self:
        return self

    def mark(self, folio: Extent) -> None:
        """Memory may have run out before it was laid, or it may be empty."""
        if folio.start < folio.end and self.present(folio.start):
            self._set_mark(folio.start, True)

    def unmark(self, page: U64) -> None:
        if self.present(page):
            self._set_mark(page, False)

    def _set_mark(self, page: int, is_set: bool) -> None:
        if self.lru is not None:
            writeback = self.lru.memcg.writeback
            policy = writeback.policy
            step = policy.set_page_readahead if is_set else policy.clear_page_readahead
            writeback.table.apply(self.load(page), step)
        elif is_set:
            self.set_range(READAHEAD, self.folio_start(page), self.folio_end(page))
        else:
            self.clear_range(READAHEAD, self.folio_start(page), self.folio_end(page))

    def fill(self, batch: Batch, end: U64, mark: U64) -> bool:
        runs: Runs = []
        stop: int = self.clamp(end)
        is_ahead: bool = batch.reason is not _FALLBACK
        reached: int = self.allocate(
            self.clamp(batch.start), stop, self.clamp(mark), is_ahead, runs
        )
        self._submit(batch, stop, reached, runs)
        return bool(runs)

    def fill_folios(self, batch: Batch, end: U64, order: int) -> None:
        start: int = self.clamp(batch.start)
        stop: int = self.clamp(end)
        page: int = start
        folios = []
        while order and page < stop:
            folios.append(laid_folio(start, stop, order, page))
            page = folios[-1].end
        self.fill_laid(batch, end, folios)

    def fill_laid(self, batch: Batch, end: U64, folios: Iterable[Extent]) -> None:
        """Once there is no room for a large folio, it goes on in single pages."""
        runs: Runs = []
        stop: int = self.clamp(end)
        page: int = self.clamp(batch.start)
        for first, after in folios:
            page = self.allocate(page, first, -1, True, runs)
            if page < first or not self.allocate_folio(first, after, True):
                break
            append_run(runs, first, after)
            page = after
        self._submit(batch, stop, self.allocate(page, stop, -1, True, runs), runs)

    def _submit(self, batch: Batch, end: int, reached: int, runs: Runs) -> None:
        self.ran_out = reached < end
        if self.lru is not None:
            self.lru.has_slept = True
        if self.holes is not None:
            for first, after in runs:
                self.observer.created(self, first, after)
            runs = [gap for first, after in runs for gap in self.holes.gaps(first, after)]
        self.observer.fetched(self, batch, reached, runs)

    def allocate(self, start: int, end: int, mark: int, is_ahead: bool, runs: Runs) -> int:
        """Bring in the missing pages singly, and add them to `runs`. Return how far it got."""
        lru: Lruvec | None = self.lru
        index: int
        while (start := self.next_without(PRESENT, start, end)) < end:
            room: int = end - start
            if lru is not None:
                if not lru.try_charge(1, is_ahead):
                    return start
                room = min(room, lru.memcg.limit - lru.memcg.usage)
            after: int = self.next_with(PRESENT, start + 1, start + room)
            if lru is not None:
                for index in range(start, after):
                    self._add_folio(lru, index, 1)
            self._set_present(start, after)
            if start <= mark < after:
                self._set_mark(mark, True)
            append_run(runs, start, after)
            start = after
        return end

    def allocate_folio(self, start: int, end: int, is_ahead: bool) -> bool:
        """One folio, where nothing is cached. False if there is no room for it."""
        if self.lru is not None:
            if end - start > self.lru.memcg.limit or not self.lru.try_charge(end - start, is_ahead):
                return False
            self._add_folio(self.lru, start, end - start)
        self._set_present(start, end)
        if end - start > 1:
            self.set_range(TAIL, start + 1, end)
            self.has_large_folios = True
        return True

    def charge_in_vain(self, pages: int) -> None:
        """A folio is charged before it turns out that one of its slots is taken."""
        lru: Lruvec | None = self.lru
        if lru is not None and pages <= lru.memcg.limit and lru.try_charge(pages, True):
            lru.memcg.charge(pages, lru.charge_batch)
            lru.memcg.usage -= pages

    def _set_present(self, start: int, end: int) -> None:
        self.set_range(PRESENT, start, end)
        if self.dropbehind:
            self.set_range(DROPBEHIND, start, end)
            self.has_dropbehind = True
        elif self.has_dropbehind:
            self.clear_range(DROPBEHIND, start, end)

    def _add_folio(self, lru: Lruvec, start: int, pages: int) -> None:
        """The folio stays locked until the running call lets go, so no window evicts itself.

        Of the shadows that a large one replaces, the last counts.
        """
        memcg: Memcg = lru.memcg
        node: Node = self.make_node(start)
        folio: Folio = Folio(self, node, start, pages, memcg.writeback.table.new)
        folio.held_in = memcg.call
        shadow: Any = None
        index: int
        for index in range(start, start + pages):
            if index > start:
                node = self.make_node(index)
            memcg.keep_node(node)
            node.put(PRESENT, index, True)
            entry = node.exchange(index, folio)
            if entry is not None:
                node.put(SHADOW, index, False)
                shadow = entry
        if node.has(SWAPPED, start):
            node.put(SWAPPED, start, False)
            memcg.free_swap += 1
            self.pages_swapped_in += 1
        memcg.charge(pages, lru.charge_batch)
        if memcg.events is not None:
            memcg.events.append(Added(folio.page(), self.arrival))
        lru.add(folio, shadow, self.arrival)
        if memcg.rescuer is not None:
            memcg.rescuer.added(folio.page())

    def forget_shadows(self, start: int, end: int) -> None:
        index: int
        for index in range(start, end):
            if self.has(SHADOW, index):
                self.make_node(index).exchange(index, None)
        self.clear_range(SHADOW, start, end)

    def write_back(self, start: int, end: int) -> Runs:
        """Start the writes of a range. Return the folios that were dirty or being written."""
        busy: Runs = []
        node: Node
        if self.lru is not None:
            self.lru.flusher.write_range(self, start, end)
            return [(it.index, it.index + it.pages) for it in self._under_way(self.lru)]
        for node in self.nodes_in(start, end):
            while (page := node.next_with(DIRTY, start, end)) < end:
                first: int = self.folio_start(page)
                start = self.folio_end(self.next_without(DIRTY, page, end) - 1)
                self.pages_written += self.clear_range(DIRTY, first, start)
                append_run(busy, first, start)
        return busy

    def fsync(self) -> None:
        self.write_and_wait(0, self.file_pages)

    def write_and_wait(self, start: int, end: int) -> None:
        if self.lru is not None:  # A folio may have been dirtied again during its write.
            self.lru.end_writeback(self._under_way(self.lru))
        self.write_back(start, end)
        if self.lru is not None:
            self.lru.end_writeback(self._under_way(self.lru))

    def _under_way(self, lru: Lruvec) -> list[Folio]:
        return [folio for folio in lru.memcg.writeback.under_way if folio.space is self]

    def invalidate(self, start: int, end: int) -> None:
        """Drop the folios that lie wholly inside a range, dirty or not, and the shadows in it."""
        if self.lru is not None:
            self.lru.lru_add_drain()
        if start < end and self.has(TAIL, start):
            start = self.folio_end(start)
        if start < end and self.has(TAIL, end):
            end = self.folio_start(end)
        node: Node
        for node in self.nodes_in(start, end):
            if self.lru is not None:
                self._empty_slots(self.lru, node, start, end)
            for mark in (PRESENT, SHADOW, READAHEAD, TAIL, DIRTY):
                node.take(mark, start, end)
            if not (node.words[PRESENT] or node.words[SHADOW] or node.words[SWAPPED]):
                self.delete_node(node)
        if start < end:
            self.observer.dropped(self, start, end)

    def _empty_slots(self, lru: Lruvec, node: Node, start: int, end: int) -> None:
        lru.memcg.keep_node(node)
        lru.memcg.free_swap += node.take(SWAPPED, start, end)
        for index in node.indexes(start, end):
            entry = node.exchange(index, None)
            if node.has(PRESENT, index):
                lru.lru_del(entry)
                lru.memcg.uncharge(entry, None)
