"""The generations of Linux 6.12, which folios reach through queues, and their eviction."""

from functools import lru_cache
from typing import Any, final

from typing_extensions import override

from mmproof.machine.lru.generations import TYPES, Generation, Generations
from mmproof.machine.lru.mglru_events import Cause
from mmproof.machine.lru.mglru_state import MglruState, WalkerState
from mmproof.machine.lru.tier_counts import TierCounts
from mmproof.machine.lru.walker import Walker
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio, IoFlags, LruFlags
from mmproof.machine.memo import Answer, Memo
from mmproof.machine.rmap import Vma
from mmproof.machine.vmscan import IN_USE, SPARED, UNFIT
from mmproof.policies.mglru.interface import (
    MIN_NR_GENS,
    Census,
    Config,
    LruType,
    PutBack,
    Sorting,
    Survivor,
)
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.replacement import (
    NO_REFERENCES,
    SWAP_CLUSTER_MAX,
    Arrival,
    Backing,
    FolioRef,
    References,
)

_FILE_ONLY = (LruType.FILE,)


@final
class Placement:
    """What `lru_gen_add_folio` is told."""

    kind: int
    active: bool
    unwritten: bool

    def __init__(self, kind: int, active: bool, unwritten: bool) -> None:
        self.kind, self.active, self.unwritten = kind, active, unwritten


@lru_cache(maxsize=16)
def _memos(policy: Mglru612, config: Config) -> tuple[Memo, ...]:
    """Shared by all lists with one policy, since a check thaws new ones at each step."""
    return Memo(), Memo(), Memo(), Memo()


class Mglru612Lists(Generations):
    walker: Walker
    _given: Config
    """`config` differs from it while swap is full, or there is none."""
    _has_swap: bool
    _file_taken: int
    """In this pass."""
    # The policy's answers, by what it was asked.
    _placements: Memo
    _destinations: Memo
    _sortings: Memo
    _verdicts: Memo

    def __init__(self, policy: Mglru612, memcg: Memcg, config: Config) -> None:
        self._given, self._has_swap = config, memcg.free_swap >= config.batch
        config = config._replace(swappiness=policy.get_swappiness(config, self._has_swap))
        super().__init__(policy, memcg, config, min(config.batch, SWAP_CLUSTER_MAX))
        self._file_taken = 0
        self.walker = Walker(policy, memcg.vmas, WalkerState())
        self._placements, self._destinations, self._sortings, self._verdicts = _memos(
            policy, config
        )

    @override
    def freeze(self) -> MglruState:
        return Generations.freeze(self)._replace(walker=self.walker.freeze())

    @override
    def restore(self, state: Any) -> None:
        Generations.restore(self, state)
        self.walker = Walker(self.policy, self.memcg.vmas, state.walker)

    # Joining a generation.

    @override
    def add(self, folio: Folio, shadow: Any, arrival: Arrival) -> None:
        answer: Answer = self._placements.find(folio.backing, arrival, shadow is None)
        if answer.value is None:
            kind = self.policy.page_type(folio.backing)
            unwritten = kind == LruType.ANON and shadow is None
            answer.value = Placement(kind, self.policy.lru_cache_add(arrival), unwritten)
        placement: Placement = answer.value
        folio.kind = placement.kind
        folio.placement = placement
        folio.flags = self.blank if shadow is None else self.refault(folio, shadow, arrival)
        self.queue_arrival(folio)

    @override
    def lru_add(self, folio: Folio) -> None:
        self._join(folio, folio.placement)
        folio.placement = None

    def _join(self, folio: Folio, placement: Placement) -> None:
        if placement.active:
            folio.flags = self.intern(self.policy.flags_when_activated(folio.flags.value))
        tiers: TierCounts = self.tiers[folio.kind]
        answer: Answer = self._destinations.find(
            tiers.min_seq, self.max_seq, placement.active, placement.unwritten
        )
        if answer.value is None:
            answer.value = self.policy.lru_gen_add_folio(
                placement.active, placement.unwritten, tiers.min_seq, self.max_seq
            )
        generation: Generation = self.lists[folio.kind][answer.value]
        generation.add_young(folio)

    @override
    def lru_activate(self, folio: Folio) -> None:
        if folio.home is not None:
            self.lru_del(folio)
            self._join(folio, Placement(folio.kind, active=True, unwritten=False))
            self.counters.pgactivate += folio.pages

    @override
    def has_active_flag(self, folio: Folio) -> bool:
        """No folio on these lists has it, so even one of the youngest is rotated."""
        return False

    # Aging.

    @override
    def touched(self, vma: Vma, index: int) -> None:
        self.walker.touched(vma, index)

    @override
    def walk_page_tables(self) -> None:
        self.lru_add_drain()
        memcg: Memcg = self.memcg
        skipped = []
        if self.is_left_alone(LruType.ANON):
            for vma in memcg.vmas.values():
                if Backing.FILE not in memcg.spaces[vma.mapping.file].backings:
                    skipped.append(vma.number)
        for vma, index in self.walker.walk(skipped):
            self.promote(self.memcg.spaces[vma.mapping.file].load(index), Cause.AGING)

    @override
    def is_left_alone(self, kind: int) -> bool:
        return kind == LruType.ANON and not self.config.swappiness

    @override
    def inc_max_seq(self) -> None:
        Generations.inc_max_seq(self)
        self.walker.flip()

    # Eviction.

    @override
    def shrink_node(self, priority: int) -> None:
        if self._has_swap != (self.memcg.free_swap >= self._given.batch):
            self._has_swap = not self._has_swap
            swappiness = self.policy.get_swappiness(self._given, self._has_swap)
            self.config = self._given._replace(swappiness=swappiness)
        self._file_taken = 0
        self._try_to_shrink_lruvec(priority)
        self.wake_flusher_if_needed(self._file_taken)

    def _try_to_shrink_lruvec(self, priority: int) -> None:
        policy, scanned = self.policy, 0
        while True:
            self.lru_add_drain()
            sizes = self._sizes()
            if policy.ages_now(sizes, priority):
                if self.has_slept:
                    self.has_slept = False
                    self.walk_page_tables()
                self.inc_max_seq()
                return
            quota = policy.get_nr_to_scan(sizes, priority)
            progress = self._evict_folios() if quota else 0
            scanned += progress
            if not progress or policy.ends_pass(scanned, quota, self.freed, self.aim):
                return

    def _evictable_types(self) -> tuple[LruType, ...]:
        return TYPES if self.config.swappiness else _FILE_ONLY

    def _sizes(self) -> Census:
        kinds = self._evictable_types()
        total = young = old = 0
        for kind in kinds:
            for seq, generation in self.lists[kind].items():
                size = generation.length + generation.surplus
                total += size
                if seq == self.max_seq:
                    young += size
                elif seq == self.max_seq - MIN_NR_GENS:
                    old += size
        return Census(len(self.lists[kinds[0]]), total, young, old)

    def _evict_folios(self) -> int:
        """One batch. Return its progress."""
        batch: list[Folio] = []
        anon, file = self.tiers
        kind, tier = self.policy.choose_victims(self.config, anon.read(), file.read())
        scanned = self._scan_folios(kind, tier, batch)
        if not scanned and self.config.swappiness:
            tier = self.policy.get_tier_to_isolate(self.config, self.tiers[1 - kind].read())
            scanned = self._scan_folios(1 - kind, tier, batch)
        has_retired = self._try_to_inc_min_seq()
        can_go_on = self.can_evict(self._evictable_types()[0])
        saved = self.inspect(batch) if batch else ()
        is_retry = False
        while batch:
            survivors = self.shrink_folio_list(batch, saved)
            batch = [folio for folio in survivors if not self._return_to_lists(folio, is_retry)]
            is_retry = True
        progress: int = self.policy.batch_progress(scanned, has_retired, can_go_on)
        return progress

    def _scan_folios(self, kind: int, highest_tier: int, batch: list[Folio]) -> int:
        """Fill a batch from the oldest list, and move on the folios that are to stay."""
        if not self.can_evict(kind):
            return 0
        source: Generation = self.oldest(kind, 0)
        most_taken: int = self.config.batch
        folios_left: int = self.policy.max_scan_batch
        scanned: int = 0
        taken: int = 0
        while source.oldest is not None and taken < most_taken and folios_left:
            folio: Folio = source.oldest
            scanned += folio.pages
            folios_left -= 1
            if self.sort_folio(folio, highest_tier):
                flags: LruFlags = folio.flags
                if flags.scanned is None:
                    flags.scanned = self.intern(self.policy.isolate_folio(flags.value))
                folio.flags = flags.scanned
                batch.append(folio)
                taken += folio.pages
        self._file_taken += taken if kind else 0
        self.counters.pgscan += taken
        self.counters.pgrefill += scanned - taken
        progress: int = self.policy.scan_progress(scanned, taken, folios_left)
        return progress

    @override
    def sorting(self, folio: Folio, highest_tier: int) -> Sorting:
        io: IoFlags = folio.io
        answer: Answer = self._sortings.find(
            folio.flags.number, highest_tier, folio.kind, io.dirty, io.writeback
        )
        if answer.value is None:
            policy = self.policy
            is_busy = policy.needs_flusher(TYPES[folio.kind], io.dirty, io.writeback)
            answer.value = policy.sort_folio(self.config, folio.flags.value, highest_tier, is_busy)
        sorting: Sorting = answer.value
        return sorting

    def _try_to_inc_min_seq(self) -> bool:
        """Retire the oldest lists while they are empty. With swap, neither type runs ahead."""
        kinds = self._evictable_types()
        first: int = self.max_seq
        for kind in kinds:
            seq: int = self.tiers[kind].min_seq
            while not self.lists[kind][seq].length:
                if self.policy.lru_gen_is_active(seq, self.max_seq):
                    break
                seq += 1
            first = min(first, seq)
        has_retired: bool = False
        for kind in kinds:
            if first > self.tiers[kind].min_seq:
                self.inc_min_seq(kind, first - self.tiers[kind].min_seq)
                has_retired = True
        return has_retired

    @override
    def is_in_use(self, folio: Folio) -> bool:
        references = NO_REFERENCES
        if folio.space.vmas:
            mappers = folio.mappers()
            if self.policy.stays_without_verdict(folio.flags.value, bool(mappers)):
                return True
            references = self._look_around(folio, mappers)
        answer: Answer = self._verdicts.find(
            folio.flags.number, folio.backing, references.accessed, references.executable
        )
        if answer.value is None:
            referenced = folio.flags.value.referenced
            found = self.policy.folio_check_references(folio.backing, referenced, references)
            answer.value = found == FolioRef.ACTIVATE, found >= FolioRef.KEEP
        is_activated: bool = answer.value[0]
        stays: bool = answer.value[1]
        self.counters.pgactivate += folio.pages if is_activated else 0
        return stays

    def _look_around(self, folio: Folio, mappers: list[Vma]) -> References:
        """Like `folio_referenced`, but each bit that is found promotes those near it."""
        accessed, executable = 0, False
        for vma in mappers:
            is_young: bool = False
            if not self.policy.vma_has_recency(vma.advice):
                continue
            for own in range(folio.index, folio.index + folio.pages):
                if vma.accessed.get(own):
                    is_young = True
                    for index in self.walker.look_around(vma, own):
                        self._promote_neighbour(folio.space.load(index))
            accessed += is_young
            executable |= is_young and vma.mapping.executable
        return References(accessed, executable)

    def _promote_neighbour(self, folio: Folio) -> None:
        """Only reclaim by request has the memory that labelling folios in bulk needs."""
        if folio.home is None:
            folio.flags = self.intern(self.policy.promote_isolated(folio.flags.value))
        elif not self.at_limit:
            self.promote(folio, Cause.NEARBY)
        elif self.seq(folio) != self.max_seq:
            if self.policy.queueing_resets_tier:
                self.begin_move(folio, Cause.NEARBY)
            else:
                self.report_move(folio, Cause.NEARBY)
            self.queue_activation(folio)

    def _return_to_lists(self, folio: Folio, is_retry: bool) -> bool:
        """False if the folio is to have another verdict instead."""
        if folio.fate == SPARED:
            self.put_back(folio, Cause.SPARED)
            return True
        flags = folio.flags.value
        survivor = Survivor(
            used=folio.fate == IN_USE or flags.referenced,
            mapped=bool(folio.mappers()),
            unwritten=folio.io.dirty or folio.io.writeback,
        )
        fate = self.policy.put_back(survivor, is_retry)
        is_activated: bool = folio.fate == UNFIT
        self.counters.pgactivate += folio.pages if is_activated else 0
        if fate == PutBack.YOUNGEST:
            self.begin_move(folio, Cause.ACCESSED if survivor.used else Cause.BUSY)
            self._join(folio, Placement(folio.kind, active=True, unwritten=False))
        elif fate == PutBack.AWAIT_WRITE:
            self.report_move(folio, Cause.WRITING)
            folio.flags = self.intern(self.policy.flags_awaiting_write(flags))
            self._join(folio, Placement(folio.kind, active=is_activated, unwritten=True))
        return bool(fate != PutBack.RETRY)
