"""The eviction of `mglru@6.12`: passes, made of batches, whose pages each get a verdict."""

from typing_extensions import override

from mmproof.machine.memory.pages import PageId
from mmproof.machine.mglru.events import Cause
from mmproof.machine.mglru.queued import QueuedLruvec
from mmproof.policies.mglru.interface import (
    MIN_NR_GENS,
    Census,
    Flags,
    LruType,
    PutBack,
    Sorting,
    Survivor,
)
from mmproof.policies.mglru.linux_6_12 import MAX_LRU_BATCH
from mmproof.policies.replacement import FolioRef, References

Batch = dict[PageId, Flags]
"""Pages that are off the lists, oldest first."""

_BOTH, _FILE_ONLY = tuple(LruType), (LruType.FILE,)


class Mglru612Lists(QueuedLruvec):
    """The one process sleeps before each request and each charge, and never within one."""

    _was_scheduled = True
    """Whether the process has been scheduled in since its page tables were last walked."""

    @override
    def reclaim(self, wanted: int) -> int:
        self._was_scheduled = True
        return super().reclaim(wanted)

    @override
    def try_charge(self) -> bool:
        self._was_scheduled = True
        return super().try_charge()

    @override
    def shrink_node(self, priority: int, aim: int, freed_before: int) -> int:
        policy, scanned, freed = self.policy, 0, 0
        while True:
            self.lru_add_drain()
            census = self._census()
            if policy.ages_now(census, priority):
                self._try_to_inc_max_seq()
                return freed
            if not (quota := policy.get_nr_to_scan(census, priority)):
                return freed
            progress, evicted = self._evict_folios()
            scanned, freed = scanned + progress, freed + evicted
            if not progress or policy.ends_pass(scanned, quota, freed_before + freed, aim):
                return freed

    def _evictable_types(self) -> tuple[LruType, ...]:
        return _BOTH if self.config.swappiness else _FILE_ONLY

    def _census(self) -> Census:
        kinds, max_seq = self._evictable_types(), self.generations.max_seq
        total = young = old = 0
        for kind in kinds:
            for seq, generation in self.generations.lists[kind].items():
                size = len(generation.pages) + generation.surplus
                total += size
                if seq == max_seq:
                    young += size
                elif seq == max_seq - MIN_NR_GENS:
                    old += size
        return Census(len(self.generations.lists[kinds[0]]), total, young, old)

    def _try_to_inc_max_seq(self) -> None:
        if self._was_scheduled:
            self._was_scheduled = False
            self.walk_page_tables()
        self.inc_max_seq()

    def _evict_folios(self) -> tuple[int, int]:
        """One batch. Return its progress, and how many pages it freed."""
        batch: Batch = {}
        anon, file = (ledger.read() for ledger in self.ledgers)
        kind, tier = self.policy.choose_victims(self.config, anon, file)
        progress = self._scan_folios(kind, tier, batch)
        if not progress and self.config.swappiness:
            kind = LruType(1 - kind)
            tier = self.policy.get_tier_to_isolate(self.config, self.ledgers[kind].read())
            progress = self._scan_folios(kind, tier, batch)
        progress += self._try_to_inc_min_seq()
        if not self.can_evict(self._evictable_types()[0]):
            progress = 0
        return progress, self._shrink_batch(kind, batch) if batch else 0

    def _scan_folios(self, kind: LruType, highest_tier: int, batch: Batch) -> int:
        """Fill a batch from the oldest list, and move on the pages that are to stay."""
        if not self.can_evict(kind):
            return 0
        policy, host, config, generations = self.policy, self.host, self.config, self.generations
        pages, scanned = self.oldest(kind).pages, 0
        while pages and len(batch) < config.batch and scanned < MAX_LRU_BATCH:
            page, scanned = next(iter(pages)), scanned + 1
            if page in generations.labels:
                self.follow_label(page, kind)
                continue
            flags = pages[page]
            busy = policy.needs_flusher(kind, host.is_dirty(page), host.is_under_writeback(page))
            sorting = policy.sort_folio(config, flags, highest_tier, busy)
            if sorting == Sorting.ISOLATE:
                batch[page] = self._isolated[generations.take(page)]
            elif sorting == Sorting.PROTECT:
                self.ledgers[kind].protected[policy.page_tier(flags)] += 1
                self.inc_gen(page, kind, Cause.PROTECTED)
            else:
                self.inc_gen(page, kind, Cause.WRITEBACK)
        self.counters.pgscan += len(batch)
        self.counters.pgrefill += scanned - len(batch)
        return scanned if batch or scanned == MAX_LRU_BATCH else 0

    def _try_to_inc_min_seq(self) -> bool:
        """Retire the oldest lists while they are empty. With swap, the two types keep in step."""
        kinds, lists = self._evictable_types(), self.generations.lists
        seq = oldest = self.ledgers[kinds[0]].min_seq
        while not self.policy.lru_gen_is_active(seq, self.generations.max_seq):
            if any(lists[kind][seq].pages for kind in kinds):
                break
            seq += 1
        if seq > oldest:
            for kind in kinds:
                self.inc_min_seq(kind, seq - oldest)
        return seq > oldest

    def _shrink_batch(self, kind: LruType, batch: Batch) -> int:
        for page in self.host.consider(list(batch)):
            self._put_back(page, kind, batch.pop(page), Cause.SPARED)
        freed, is_retry = 0, False
        while batch:
            survivors = self._shrink_folio_list(kind, batch)
            freed += len(batch) - len(survivors)
            retrying: Batch = {}
            for page, used in survivors.items():
                if not self._return_to_lists(page, kind, batch[page], used, is_retry):
                    retrying[page] = batch[page]
            batch, is_retry = retrying, True
        return freed

    def _shrink_folio_list(self, kind: LruType, batch: Batch) -> dict[PageId, bool]:
        """Evict what can go. Return the survivors, each with whether it was in use."""
        evict, tables, evicted = self.host.evict, self.host.tables, self.ledgers[kind].evicted
        survivors = {}
        for page, flags in batch.items():
            if tables.mappings and self._is_in_use(page, batch):
                survivors[page] = True
            elif evict(page):
                self.shadows[page], charge = self._evictions[kind, flags]
                evicted[charge.tier] += charge.pages
            else:
                survivors[page] = False
        return survivors

    def _is_in_use(self, page: PageId, batch: Batch) -> bool:
        policy, tables, flags = self.policy, self.host.tables, batch[page]
        mappers = list(tables.mappers(page))
        if policy.stays_without_verdict(flags, bool(mappers)):
            return True
        accessed, executable, offset = 0, False, tables.locate(page)[1]
        for number in mappers:
            mapping = tables.mappings[number]
            if tables.accessed[number][offset] and policy.vma_has_recency(mapping.advice):
                accessed, executable = accessed + 1, executable or mapping.executable
                for neighbour in self.walker.look_around(number, offset):
                    self._promote_neighbour(neighbour, batch)
        references = References(accessed, executable)
        verdict = policy.folio_check_references(
            self.host.backing(page), flags.referenced, references
        )
        self.counters.pgactivate += verdict == FolioRef.ACTIVATE
        return verdict in (FolioRef.KEEP, FolioRef.ACTIVATE)

    def _promote_neighbour(self, page: PageId, batch: Batch) -> None:
        """Only reclaim by request has the memory that labelling pages in bulk needs."""
        generations = self.generations
        if page in batch:
            batch[page] = self.policy.promote_isolated(batch[page])
        elif not self.at_limit:
            self.promote(page, Cause.NEARBY)
        elif generations.seq(page) != generations.max_seq:
            pages = generations.home[page].pages
            pages[page] = self._moving(page, pages[page], Cause.NEARBY)
            self.queue_activation(page)

    def _return_to_lists(
        self, page: PageId, kind: LruType, flags: Flags, used: bool, is_retry: bool
    ) -> bool:
        """False if the page is to have another verdict instead."""
        host = self.host
        unwritten = host.is_dirty(page) or host.is_under_writeback(page)
        survivor = Survivor(used or flags.referenced, host.tables.is_mapped(page), unwritten)
        fate = self.policy.put_back(survivor, is_retry)
        if fate == PutBack.YOUNGEST:
            cause = Cause.ACCESSED if survivor.used else Cause.BUSY
            self.join(page, self._moving(page, flags, cause), (kind, True, False))
        elif fate == PutBack.AWAIT_WRITE:
            self._moving(page, flags, Cause.WRITING)
            self.join(page, self.policy.flags_awaiting_write(flags), (kind, False, True))
        return fate != PutBack.RETRY
