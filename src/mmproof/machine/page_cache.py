"""The one page cache: bringing a file's pages in, marking them, and dropping them."""

from typing import Any, Self

from mmproof.cint import U64
from mmproof.machine.address_space import AddressSpace
from mmproof.machine.events import Added
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio
from mmproof.machine.observer import Observer
from mmproof.machine.vmscan import Lruvec
from mmproof.machine.xarray import (
    DROPBEHIND,
    PRESENT,
    READAHEAD,
    SHADOW,
    TAIL,
    Node,
    Runs,
    append_run,
)
from mmproof.policies.readahead.interface import PLAIN_VMA, Batch, Device, Vma
from mmproof.policies.readahead.interface import Folio as Extent
from mmproof.policies.readahead.layout import laid_folio
from mmproof.policies.replacement import Arrival, Backing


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
    largest_window: int

    def __init__(
        self,
        file: int,
        backings: tuple[Backing, ...],
        device: Device,
        lru: Lruvec | None,
        observer: Observer,
        largest_window: int,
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
        self.largest_window = largest_window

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
        """It may have been split since it was laid, or be empty."""
        if folio.start < folio.end and self.present(folio.start):
            self._set_mark(folio.start, True)

    def unmark(self, page: U64) -> None:
        if self.present(page):
            self._set_mark(page, False)

    def _set_mark(self, page: int, is_set: bool) -> None:
        start: int = self.folio_start(page)
        end: int = self.folio_end(page)
        if self.lru is not None:
            writeback = self.lru.memcg.writeback
            policy = writeback.policy
            step = policy.set_page_readahead if is_set else policy.clear_page_readahead
            for index in range(start, end):
                writeback.table.apply(self.load(index), step)
        elif is_set:
            self.set_range(READAHEAD, start, end)
        else:
            self.clear_range(READAHEAD, start, end)

    def fill(self, batch: Batch, end: U64, mark: U64) -> bool:
        start: int = self.clamp(batch.start)
        stop: int = min(self.clamp(end), start + self.largest_window)
        runs: Runs = self.allocate(start, stop, self.clamp(mark))
        self.observer.fetched(self, batch, stop, runs)
        return bool(runs)

    def fill_folios(self, batch: Batch, end: U64, order: int) -> None:
        self.fill(batch, end, end)
        start: int = self.clamp(batch.start)
        # Memory may have run out on the way.
        stop: int = self.next_without(PRESENT, start, self.clamp(end))
        page: int = start
        while order and page < stop:
            after: int = laid_folio(start, stop, order, page).end
            self.set_range(TAIL, page + 1, after)
            self.has_large_folios = True
            page = after

    def join(self, folio: Extent) -> None:
        """Unless memory ran out before all of its pages were in."""
        if self.next_gap(folio.start, folio.end) == folio.end:
            self.set_range(TAIL, folio.start + 1, folio.end)
            self.has_large_folios = True

    def allocate(self, start: int, end: int, mark: int) -> Runs:
        """Bring in the missing pages, as far as room can be made, and return them."""
        runs: Runs = []
        index: int
        while (start := self.next_without(PRESENT, start, end)) < end:
            room: int = end - start if self.lru is None else self._make_room(end - start)
            if not room:
                break
            after: int = self.next_with(PRESENT, start + 1, start + room)
            self.set_range(PRESENT, start, after)
            if self.dropbehind:
                self.set_range(DROPBEHIND, start, after)
                self.has_dropbehind = True
            elif self.has_dropbehind:
                self.clear_range(DROPBEHIND, start, after)
            if self.lru is not None:
                for index in range(start, after):
                    self._add_folio(self.lru, index)
            if start <= mark < after:
                self._set_mark(mark, True)
            append_run(runs, start, after)
            start = after
        return runs

    def _make_room(self, wanted: int) -> int:
        """For how many pages there is room, after reclaim if there was none."""
        assert self.lru is not None
        memcg: Memcg = self.lru.memcg
        if memcg.usage >= memcg.limit and not self.lru.try_charge():
            return 0
        return min(wanted, memcg.limit - memcg.usage)

    def _add_folio(self, lru: Lruvec, index: int) -> None:
        """The folio stays locked until the running call lets go, so no window evicts itself."""
        memcg: Memcg = lru.memcg
        node: Node = self.make_node(index)
        folio: Folio = Folio(self, node, index, memcg.writeback.table.new)
        folio.held_in = memcg.call
        shadow: Any = node.exchange(index, folio)
        if shadow is not None:
            node.put(SHADOW, index, False)
        memcg.usage += 1
        if memcg.events is not None:
            memcg.events.append(Added(folio.page(), self.arrival))
        lru.add(folio, shadow, self.arrival)
        if memcg.rescuer is not None:
            memcg.rescuer.added(folio.page())

    def invalidate(self, start: int, end: int) -> None:
        """Drop the folios that lie wholly inside a range, and the shadows in it."""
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
            for mark in (PRESENT, SHADOW, READAHEAD, TAIL):
                node.words[mark] &= ~node.bits(start, end)
            if not node.words[PRESENT] and not node.words[SHADOW]:
                self.delete_node(node)
        if start < end:
            self.observer.dropped(self, start, end)

    def _empty_slots(self, lru: Lruvec, node: Node, start: int, end: int) -> None:
        for index in node.indexes(start, end):
            entry = node.exchange(index, None)
            if node.has(PRESENT, index):
                lru.lru_del(entry)
                lru.memcg.uncharge(entry, None)
