"""Memory with a limit, page flags and writeback, which tells rescue and slab what reclaim does."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from typing_extensions import override

from mmproof.machine.combined.events import DataLost, OutOfMemory, Rescued, Rotated, WriteStarted
from mmproof.machine.combined.parts import Parts
from mmproof.machine.memory.lists import Lists
from mmproof.machine.memory.memory import Memory, MemoryState
from mmproof.machine.memory.pages import PageId
from mmproof.machine.rescue.rescuer import Rescuer, RescuerState
from mmproof.machine.slab import SlabCache, SlabState
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.replacement import Arrival, Backing, is_swap_backed
from mmproof.policies.slab.interface import Kind, Pressure

OBJECTS_PER_SLAB = 4


class LimitedState(NamedTuple):
    pages: MemoryState = MemoryState()
    """Here `dirty` is the truth, whatever the flags say: the contents are not on the disk."""
    flags: tuple[tuple[PageId, PageFlags], ...] = ()
    rescuer: RescuerState = RescuerState()
    caches: tuple[SlabState, ...] = (SlabState(),) * len(Kind)


class LimitedMemory(Memory[Lists]):
    """Each kernel function is one step here. The finer interleavings are the flag model's."""

    def __init__(self, parts: Parts, state: LimitedState) -> None:
        super().__init__(parts.make_lists, state.pages, parts.backings)
        self.parts, self.flags = parts, dict(state.flags)
        self.held: set[PageId] = set()
        """Pages that the running request has locked or is using."""
        self.rescuer: Rescuer | None = None
        if parts.rescue:
            self.rescuer = Rescuer(parts.rescue, state.rescuer, self._is_active, self._is_ordinary)
        slab = parts.slab
        self.caches = [
            SlabCache(slab, kind, OBJECTS_PER_SLAB, state.caches[kind]) for kind in Kind if slab
        ]
        self._batch: Collection[PageId] = ()
        self._scanned = self._mapped = 0

    def frozen(self) -> LimitedState:
        rescuer = self.rescuer.freeze() if self.rescuer else RescuerState()
        caches = tuple(cache.freeze() for cache in self.caches) or LimitedState().caches
        return LimitedState(self.freeze(), tuple(sorted(self.flags.items())), rescuer, caches)

    def allocate(self, page: PageId, arrival: Arrival, mark: bool = False) -> bool:
        """Bring in a page, if room can be made. It is held until the caller lets go."""
        if not self._make_room():
            self.events.append(OutOfMemory(page))
            return False
        policy = self.parts.flags
        flags = policy.prep_new_page(PageFlags())
        flags = policy.add_to_page_cache_lru(policy.set_page_readahead(flags) if mark else flags)
        self.flags[page] = policy.end_page_read(flags)
        self.held.add(page)
        self.add(page, arrival)
        if self.rescuer:
            self.rescuer.added(page)
        return True

    def _make_room(self) -> bool:
        while len(self.resident) >= self.parts.memory_pages:
            # Reclaim that frees nothing wakes the flusher, and waits for the writes.
            if not self.reclaim(1):
                self.flush()
                if not self.end_all_writeback():
                    return False
        return True

    def set_dirty(self, page: PageId) -> None:
        self.dirty.add(page)
        self.flags[page] = self.parts.flags.set_page_dirty(self.flags[page])

    def write_out(self, page: PageId, by_reclaim: bool) -> None:
        policy = self.parts.flags
        flags = policy.clear_page_dirty(policy.clear_before_write_out(self.flags[page]))
        flags = policy.pageout_request(flags) if by_reclaim else flags
        self.flags[page] = policy.set_page_writeback(flags)
        self.events.append(WriteStarted(page, by_reclaim))

    def flush(self) -> None:
        """Start writing every dirty page of a file."""
        for page, flags in sorted(self.flags.items()):
            is_skipped = self.parts.flags.skips_write_out(flags)
            if flags.dirty and not is_skipped and not is_swap_backed(self.backing(page)):
                self.write_out(page, by_reclaim=False)

    def end_all_writeback(self) -> bool:
        """Whether any write was under way."""
        writing = sorted(page for page, flags in self.flags.items() if flags.writeback)
        for page in writing:
            before = self.flags[page]._replace(active=self.lists.is_active(page))
            flags, rotates = self.parts.flags.test_clear_page_reclaim(before)
            self.flags[page] = self.parts.flags.clear_page_writeback(flags._replace(active=False))
            if not before.dirty:
                self.dirty.discard(page)
            if rotates:
                self.events.append(Rotated(page, before.request))
                self.lists.rotate(page)
        return bool(writing)

    @override
    def free(self, page: PageId) -> None:
        if page in self.dirty:
            self.events.append(DataLost(page))
        super().free(page)
        del self.flags[page]
        if self.rescuer:
            self.rescuer.freed(page)

    @override
    def is_dirty(self, page: PageId) -> bool:
        return self.flags[page].dirty

    @override
    def is_under_writeback(self, page: PageId) -> bool:
        return self.flags[page].writeback

    @override
    def consider(self, batch: Sequence[PageId]) -> Collection[PageId]:
        if slab := self.parts.slab:
            self._scanned += len(batch)
            for page in batch:
                in_swap_cache = is_swap_backed(self.backing(page)) and not self.is_dirty(page)
                self._mapped += slab.counts_twice(self.tables.is_mapped(page), in_swap_cache)
        if not self.rescuer:
            return ()
        self._batch = frozenset(batch)
        saved, self._batch = self.rescuer.consider(batch), ()
        if saved:
            self.events.append(Rescued(saved))
        return saved

    @override
    def evict(self, page: PageId) -> bool:
        policy, flags = self.parts.flags, self.flags[page]
        if policy.skips_write_out(flags) or not policy.is_page_cache_freeable(page in self.held):
            return False
        if policy.needs_pageout(flags):
            self.tables.unmap(page)
            self.write_out(page, by_reclaim=True)
            return False
        return super().evict(page)

    @override
    def end_pass(self) -> None:
        # The later lists have no scan budget of the 2002 kind, so real scans stand in for it.
        pressure = Pressure(len(self.resident), self._scanned, self._mapped)
        self._scanned = self._mapped = 0
        for cache in self.caches:
            if cache.unused:
                self.events += cache.shrink(pressure, gfp_fs=True)

    def _is_active(self, page: PageId) -> bool:
        return page not in self._batch and self.lists.is_active(page)

    def _is_ordinary(self, file: int) -> bool:
        return self.backing(PageId(file, 0)) == Backing.FILE
