"""The one scan loop: attempts, made of passes, made of batches. The policy says when each ends."""

from collections import OrderedDict
from collections.abc import Hashable, Iterator
from typing import Any, Final

from mmproof.cint import U64
from mmproof.machine.events import PageId, Rescued, Taken
from mmproof.machine.flusher import Flusher
from mmproof.machine.memcg import Counters, Memcg
from mmproof.machine.memmap import Folio, LruFlags
from mmproof.machine.memo import new_tuple
from mmproof.machine.rmap import Vma
from mmproof.machine.timing import NEVER, Timing
from mmproof.machine.writeback import Writeback
from mmproof.machine.xarray import SHADOW
from mmproof.policies.replacement import (
    MAX_RECLAIM_RETRIES,
    NO_REFERENCES,
    Arrival,
    Backing,
    DirtyRatios,
    Effort,
    References,
    Replacement,
    Rerun,
    is_swap_backed,
)

# Why a folio has survived `shrink_folio_list`.
SPARED: Final = 0
"""By thrashing protection."""
IN_USE: Final = 1
BUSY: Final = 2
"""It is held, or is being written, or has to be written first."""
UNFIT: Final = 3
"""It is to be activated, since it is left to the flusher or swap is full."""

_NONE, _PLAIN, _FORCED = Rerun
_FILE = Backing.FILE


class Lruvec:
    """Holds every cached folio. A subclass has the lists, and says what one pass takes off them."""

    policy: Any
    memcg: Memcg
    counters: Counters
    events: list[Any] | None
    cluster: int
    charge_batch: int
    has_slept: bool
    """Whether the process has been scheduled in since its page tables were last walked."""
    known_flags: dict[Any, LruFlags]
    flusher: Flusher
    _counts_period: int
    _publishes_at: int
    _tlb: Any
    """Each entry is a mapping and an offset. The least recently used comes first."""
    _tlb_entries: int

    arriving: list[Folio]
    """New folios that are on no list yet."""
    activating: list[Folio]
    """Folios that stay where they are until this queue is emptied. One can be here twice."""
    queues_activations: bool
    """A kernel without CONFIG_SMP has no such queue."""
    pages_out_files: bool
    _queue_length: int

    # The kernel's `struct scan_control`.
    aim: U64
    freed: int
    """In the passes of this run so far."""
    at_limit: bool
    """Whether reclaim is for a hard limit, rather than for a request."""
    has_skipped: bool
    is_forced: bool
    attempts: int
    # The kernel's `struct reclaim_stat`, in pages, since whoever looks at it last cleared it.
    unqueued_dirty: int
    paged_out: int

    def __init__(
        self, policy: Replacement, memcg: Memcg, cluster: int, known_flags: dict[Any, LruFlags]
    ) -> None:
        self.policy = policy
        self.memcg = memcg
        self.counters = memcg.counters
        self.events = memcg.events
        self.cluster = cluster
        self.charge_batch = policy.charge_batch
        self.has_slept = True
        self.known_flags = known_flags
        self.arriving = []
        self.activating = []
        self.queues_activations = True
        self.pages_out_files = False
        self._queue_length = policy.folio_batch
        self.aim = self.freed = self.attempts = self.unqueued_dirty = self.paged_out = 0
        self.at_limit = self.has_skipped = self.is_forced = False

    def set_timing(self, timing: Timing, ratios: DirtyRatios | None) -> None:
        self.flusher = Flusher(self.memcg, self.policy, timing, ratios)
        self._counts_period = self._publishes_at = timing.counts_period
        self._tlb, self._tlb_entries = OrderedDict(), timing.tlb_entries

    # What each kind of lists does in its own way.

    def freeze(self) -> Hashable:
        """Equal for lists that will behave alike, so that a state graph stays finite."""
        raise NotImplementedError

    def restore(self, state: Any) -> None:
        """Put the cgroup's folios, and the shadows, where `freeze` found them."""
        raise NotImplementedError

    def __iter__(self) -> Iterator[Folio]:
        """From the eviction end."""
        raise NotImplementedError

    def add(self, folio: Folio, shadow: Any, arrival: Arrival) -> None:
        """Give a new folio its flags, and queue it."""
        raise NotImplementedError

    def lru_add(self, folio: Folio) -> None:
        """Put a folio from `arriving` on its list."""
        raise NotImplementedError

    def lru_activate(self, folio: Folio) -> None:
        """Move a folio from `activating`, if it still needs that."""
        raise NotImplementedError

    def lru_del(self, folio: Folio) -> None:
        assert folio.home is not None
        folio.home.remove(folio)

    def mark_accessed(self, folio: Folio) -> None:
        raise NotImplementedError

    def unmapped(self, folio: Folio, vma: Vma) -> None:
        """A mapping is going away, and its accessed bit for the folio is set."""

    def touched(self, vma: Vma, index: int) -> None:
        """The processor has gone through a mapping's tables to a page, and set its bit."""

    def is_active(self, folio: Folio) -> bool:
        raise NotImplementedError

    def has_active_flag(self, folio: Folio) -> bool:
        """PG_active, which keeps the end of a write from rotating the folio."""
        return self.is_active(folio) and not self.policy.rotates_active_pages

    def rotate(self, folio: Folio) -> None:
        """Make a listed folio the next to go. The policy has been asked."""
        raise NotImplementedError

    def file_pages(self) -> int:
        """Those on the lists."""
        return self.memcg.usage

    def publish(self) -> None:
        """Bring up to date the counts by which reclaim and the dirty limits steer."""
        self.flusher.publish()

    def shortest_list(self) -> int:
        """The length of the shortest list that has a folio, if the policy's patience needs it."""
        return 1

    def shrink_node(self, priority: int) -> None:
        """One pass, which hands its batches to `shrink_folio_list`."""
        raise NotImplementedError

    def end_run(self) -> None:
        """The passes of one run are over."""

    def is_in_use(self, folio: Folio) -> bool:
        """The verdict on an isolated folio, which consumes its references."""
        raise NotImplementedError

    def shadow_of(self, folio: Folio) -> Any:
        """Count an eviction, and return what it leaves in the slot."""
        return None

    # The queues.

    def intern(self, value: Any) -> LruFlags:
        flags: LruFlags | None = self.known_flags.get(value)
        if flags is None:
            flags = self.known_flags[value] = LruFlags(value)
        return flags

    def queue_arrival(self, folio: Folio) -> None:
        self.arriving.append(folio)
        if len(self.arriving) >= self._queue_length or folio.pages > 1:
            self._drain_arrivals()

    def queue_activation(self, folio: Folio) -> None:
        self.activating.append(folio)
        is_full: bool = len(self.activating) >= self._queue_length
        if is_full or folio.pages > 1 or not self.queues_activations:
            self._drain_activations()

    def lru_add_drain(self) -> None:
        if self.arriving:
            self._drain_arrivals()
        if self.activating:
            self._drain_activations()

    def _drain_arrivals(self) -> None:
        folio: Folio
        for folio in self.arriving:
            self.lru_add(folio)
        self.arriving.clear()

    def _drain_activations(self) -> None:
        for folio in self.activating:
            self.lru_activate(folio)
        self.activating.clear()

    # Time.

    def translate(self, vma: Vma, index: int, was_mapped: bool) -> None:
        """The processor touches a page that is now mapped."""
        if self._tlb_entries:
            is_hit: bool = self._tlb.pop((vma, index), False) and was_mapped
            self._tlb[vma, index] = True
            if len(self._tlb) > self._tlb_entries:
                self._tlb.popitem(last=False)
            if is_hit:
                return
        vma.accessed[index] = True
        self.touched(vma, index)

    def settle(self) -> None:
        """An operation has ended, and there is time for all that was put off but a slow write."""
        self.lru_add_drain()
        if self.flusher.starts_at < NEVER:
            self.flusher.run()
        self.tick(0)
        self.publish()
        self.has_slept = True

    def tick(self, pages: int) -> None:
        """Let the clock go on, and all happen that is due."""
        flusher: Flusher = self.flusher
        flusher.now += pages
        self.has_slept |= pages > 0
        if flusher.starts_at <= flusher.now:
            flusher.run()
        if flusher.ends_at <= flusher.now:
            self.wait_for_writeback()
        if self._publishes_at <= flusher.now:
            self._publishes_at = flusher.now + self._counts_period
            self.publish()

    def flush(self) -> None:
        """Start writing every dirty folio of a file."""
        self.flusher.wake(0)
        self.flusher.run()

    def wait_for_writeback(self) -> bool:
        self.flusher.ends_at = NEVER
        return self.end_writeback(list(self.memcg.writeback.under_way))

    def end_writeback(self, folios: list[Folio]) -> bool:
        """Let the writes of those folios end. Return whether any was under way."""
        writing = [folio for folio in folios if folio.io.writeback]
        if writing:
            self.has_slept = True
            self.lru_add_drain()
        for folio in writing:
            if self.memcg.writeback.end_write(folio, self.has_active_flag(folio)):
                self.rotate(folio)
        return bool(writing)

    def balance_dirty_pages(self) -> None:
        """A writer that has dirtied too much sleeps while the flusher writes."""
        self.tick(0)
        if self.flusher.must_throttle(self.file_pages()):
            self.flusher.run()
            self.wait_for_writeback()

    # The loop.

    def try_charge(self, pages: int, for_readahead: bool) -> bool:
        """Whether there is room for a folio of that many pages, after reclaim if need be."""
        memcg: Memcg = self.memcg
        while pages > memcg.stock and memcg.usage + memcg.stock + pages > memcg.limit:
            short: int = memcg.usage + pages - memcg.limit
            freed: int = self.reclaim(max(short, 1), pages, for_readahead)
            if memcg.usage + memcg.stock + pages > memcg.limit:
                memcg.stock = 0
            if freed < short:
                if for_readahead and self.policy.gives_up_readahead(self.attempts):
                    return False
                # Rather than fail, wake the flusher and wait for the writes.
                self.flush()
                if not self.wait_for_writeback():
                    return False
        return True

    def reclaim(self, wanted: U64, charged: int = 0, for_readahead: bool = False) -> int:
        """By request, or to make room for `charged` pages at the limit.

        It can overshoot, and it has given up if it returns less than was wanted.
        """
        policy, memcg = self.policy, self.memcg
        freed: int = 0
        failures: int = 0
        shortest: int = self.shortest_list()
        self.attempts = 0
        self.at_limit = charged > 0
        while freed < wanted and policy.should_reclaim_retry(
            new_tuple(Effort, (self.attempts, failures, memcg.usage, shortest, self.cluster))
        ):
            if self.attempts and for_readahead and policy.gives_up_readahead(self.attempts):
                break
            # A group that fits into the queue would be out of memory. The model lets it live.
            if failures == MAX_RECLAIM_RETRIES or (charged and failures):
                self.lru_add_drain()
            if charged:
                self.aim = max(policy.nr_to_reclaim_at_limit(self.cluster), charged)
            else:
                self.aim = policy.nr_to_reclaim(wanted - freed, self.cluster)
            progress: int = self._try_to_free_pages()
            freed += progress
            self.attempts += 1
            failures = policy.no_progress_loops(failures, progress)
        if memcg.shadow_nodes:
            nodes: int = len(memcg.shadow_nodes)
            memcg.free_shadow_nodes(policy.shadow_nodes_to_free(nodes, memcg.usage))
        return freed

    def _try_to_free_pages(self) -> int:
        """One attempt: runs of passes, each pass at a higher priority than the last."""
        freed: int = 0
        runs: int = 0
        rerun = _PLAIN
        self.has_skipped = False
        while rerun != _NONE:
            self.is_forced = rerun == _FORCED
            self.freed = 0
            priority: int = self.policy.first_priority
            while priority >= 0:
                self.tick(0)
                self.shrink_node(priority)
                if self.memcg.shrinkers is not None:
                    self.memcg.shrinkers.shrink_slab(self.memcg.usage, priority)
                if self.freed >= self.aim:
                    break
                priority -= 1
            self.end_run()
            freed += self.freed
            runs += 1
            rerun = self.policy.rerun(freed, runs, self.has_skipped)
        self.is_forced = False
        return freed

    def inspect(self, batch: list[Folio]) -> tuple[PageId, ...]:
        """Show a batch to slab balancing and to thrashing protection. Return what that saves."""
        memcg: Memcg = self.memcg
        if self.events is None and memcg.shrinkers is None and memcg.rescuer is None:
            return ()
        pages = tuple([folio.page() for folio in batch])
        if memcg.shrinkers is not None:
            for folio in batch:
                in_swap_cache = is_swap_backed(folio.backing) and not folio.io.dirty
                memcg.shrinkers.count(bool(folio.mappers()), in_swap_cache)
        saved = () if memcg.rescuer is None else memcg.rescuer.consider(pages)
        if self.events is not None:
            self.events.append(Taken(pages))
            if saved:
                self.events.append(Rescued(saved))
        return saved

    def shrink_folio_list(self, batch: list[Folio], saved: tuple[PageId, ...]) -> list[Folio]:
        """Free what can go of an isolated batch. Return the rest, in order, each with its fate."""
        survivors: list[Folio] = []
        folio: Folio
        for folio in batch:
            if folio.io.dirty and not folio.io.writeback:
                self.unqueued_dirty += folio.pages
            if saved and folio.page() in saved:
                folio.fate = SPARED
            elif folio.io.writeback:
                self._leave_to_flusher(folio)
            elif self.is_in_use(folio):
                folio.fate = IN_USE
            elif self.try_to_free(folio):
                continue
            survivors.append(folio)
        return survivors

    def is_for_flusher(self, folio: Folio) -> bool:
        if self.pages_out_files:
            return False
        return bool(
            self.policy.leaves_to_flusher(folio.backing, folio.io.dirty, folio.io.writeback)
        )

    def _leave_to_flusher(self, folio: Folio) -> bool:
        """If the policy says so. PG_reclaim asks for the folio back once it is clean."""
        writeback: Writeback = self.memcg.writeback
        if not self.is_for_flusher(folio):
            folio.fate = BUSY
            return False
        writeback.table.apply(folio, writeback.policy.set_page_reclaim)
        folio.fate = UNFIT
        return True

    def try_to_free(self, folio: Folio) -> bool:
        """Evict an isolated folio that is not in use, or else give it its fate."""
        memcg: Memcg = self.memcg
        writeback: Writeback = memcg.writeback
        is_held: bool = folio.held_in == memcg.call
        is_freeable: bool = writeback.table.frees_held if is_held else writeback.table.frees_unheld
        folio.fate = BUSY
        if folio.io.skips_write_out or not is_freeable:
            return False
        if folio.backing is not _FILE and memcg.free_swap <= 0:
            folio.fate = UNFIT
            return False
        if folio.io.needs_pageout:
            folio.space.unmap(folio.index, folio.index + folio.pages)
            if self._leave_to_flusher(folio):
                return False
            self.paged_out += folio.pages
            if not writeback.pageout(folio):
                return False
        memcg.evict(folio, self.shadow_of(folio))
        self.freed += folio.pages
        return True

    def wake_flusher_if_needed(self, taken: int) -> None:
        """That many pages have been through `shrink_folio_list` since this was last asked."""
        if self.unqueued_dirty and self.policy.wakes_flusher(self.unqueued_dirty, taken):
            self.flusher.wake(0)
            self.tick(0)
        self.unqueued_dirty = 0

    def folio_referenced(self, folio: Folio) -> References:
        """Clear the folio's accessed bits, and count the mappings whose bits the policy heeds."""
        accessed, executable = 0, False
        for vma in folio.space.vmas:
            if folio.pages == 1 and not vma.accessed.get(folio.index):
                continue
            young = vma.clear_young(folio.index, folio.index + folio.pages)
            if young and self.policy.vma_has_recency(vma.advice):
                accessed += 1
                executable |= vma.mapping.executable
        return References(accessed, executable) if accessed else NO_REFERENCES

    def shadows(self) -> list[tuple[PageId, Any]]:
        """By file and offset."""
        return [
            (PageId(file, index), shadow)
            for file in sorted(self.memcg.spaces)
            for index, shadow in self.memcg.spaces[file].entries(SHADOW)
        ]
