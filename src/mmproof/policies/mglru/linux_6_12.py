"""The multigenerational LRU of Linux 6.12.

    min_seq    min_seq + 1    max_seq - 1    max_seq
    [oldest]   [        ]     [ active  ]    [youngest]
                ^ reads, while there are four ^ faults, and pages found accessed

What v4 calls usage is the kernel's LRU_REFS field, and usage plus workingset is its `refs`.
"""

from typing import ClassVar

from typing_extensions import override

from mmproof.cint import u64
from mmproof.policies.mglru.interface import (
    BLANK,
    MIN_NR_GENS,
    Census,
    Config,
    Flags,
    LruType,
    Position,
    PutBack,
    Sorting,
    Survivor,
)
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.mglru.walks import Walks
from mmproof.policies.replacement import DEF_PRIORITY, Arrival, Vmscan

MAX_NR_GENS = 4
MIN_LRU_BATCH = 64
MAX_LRU_BATCH = 4096


class Mglru612(Vmscan, Walks, Mglru):
    """A steadier controller, aging that keeps the generations even, and look-around."""

    name = "mglru@6.12"
    breaks = (
        "mglru.comparison-is-exact",
        "mglru.comparison-is-monotone",
        "mglru.only-writes-delay-a-cold-page",
        "mglru.twice-the-rate-is-protected",
        "mglru.stalls-restore-workingset",
        "mglru.used-page-returns-to-youngest",
    )
    fixes = ("mglru.every-refault-is-counted",)

    max_scan_batch: ClassVar[int] = MAX_LRU_BATCH
    """The most folios that are looked at to fill one batch."""
    queueing_resets_tier: ClassVar[bool] = True
    """Whether look-around clears a neighbour's count as it queues it for activation."""

    @override
    def default_config(self) -> Config:
        return Config(gens=MAX_NR_GENS, batch=MIN_LRU_BATCH, min_refaults=MIN_LRU_BATCH)

    def get_swappiness(self, config: Config, has_swap: bool) -> int:
        """`has_swap` is whether there is room in it for a batch."""
        return config.swappiness if has_swap else 0

    @override
    def needs_flusher(self, kind: LruType, dirty: bool, writeback: bool) -> bool:
        """No longer. Such a page is isolated like any other, and `leaves_to_flusher` is asked."""
        return False

    @override
    def positive_ctrl_err(self, config: Config, sp: Position, pv: Position) -> bool:
        """The set point is padded with a batch of evictions and one refault."""
        if pv.refaulted < config.min_refaults:
            return True
        measured = u64(pv.refaulted * (sp.total + config.min_refaults) * sp.gain)
        return measured <= u64((sp.refaulted + 1) * pv.total * pv.gain)

    @override
    def in_nonseq_fault(self, arrival: Arrival) -> bool:
        """Advice of either kind says that a fault foretells no further use."""
        return arrival == Arrival.FAULT

    @override
    def counts_old_refaults(self) -> bool:
        return True

    @override
    def is_stall(self, config: Config, saved: Flags, nonseq_fault: bool) -> bool:
        """A page at the cap is protected instead of evicted, so one short of it counts too."""
        return nonseq_fault or saved.usage + saved.workingset >= config.max_usage

    @override
    def restored_flags(self, config: Config) -> Flags:
        return Flags(False, True, config.max_usage)

    @override
    def lru_gen_add_page(self, active: bool, min_seq: int, max_seq: int) -> int:
        if active:
            return max_seq
        return min_seq if self.lru_gen_is_active(min_seq + 1, max_seq) else min_seq + 1

    def lru_gen_add_folio(self, active: bool, unwritten: bool, min_seq: int, max_seq: int) -> int:
        """`unwritten` pages cannot go at once: they have never been in swap, or await a write."""
        if unwritten and not active:
            return max_seq - 1
        return self.lru_gen_add_page(active, min_seq, max_seq)

    def flags_when_activated(self, flags: Flags) -> Flags:
        return Flags(workingset=flags.workingset)

    def should_run_aging(self, census: Census) -> bool:
        """Aging is lazy, and aims at three generations with the pages spread over them."""
        if census.gens != MIN_NR_GENS + 1:
            return census.gens <= MIN_NR_GENS
        is_top_heavy = census.young * MIN_NR_GENS > census.total
        return is_top_heavy or census.old * (MIN_NR_GENS + 2) < census.total

    def ages_now(self, census: Census, priority: int) -> bool:
        """The first pass tries to get away without aging."""
        return priority != DEF_PRIORITY and self.should_run_aging(census)

    def get_nr_to_scan(self, census: Census, priority: int) -> int:
        return census.total >> priority if census.gens > MIN_NR_GENS else 0

    def ends_pass(self, scanned: int, quota: int, freed: int, aim: int) -> bool:
        return scanned >= quota or freed >= aim

    def scan_progress(self, scanned: int, isolated: int, folios_left: int) -> int:
        """What a scan counts towards its pass's quota. One that found nothing ends the pass."""
        return scanned if isolated > 0 or folios_left == 0 else 0

    def batch_progress(self, scanned: int, has_retired: bool, can_evict: bool) -> int:
        """`can_evict` is false once only the active generations are left."""
        return scanned + has_retired if can_evict else 0

    def sort_folio(
        self, config: Config, flags: Flags, highest_tier: int, needs_flusher: bool
    ) -> Sorting:
        """A page whose count is at its cap is protected whatever the controller says."""
        if flags.workingset and flags.usage == config.max_usage:
            return Sorting.PROTECT
        return self.sort_page(flags, highest_tier, needs_flusher)

    def isolate_folio(self, flags: Flags) -> Flags:
        """A count that was restored by a refault, and not confirmed by a read, is dropped."""
        return Flags(False, flags.workingset, flags.usage) if flags.referenced else BLANK

    def promote_isolated(self, flags: Flags) -> Flags:
        """A page that is off the lists has no generation to change."""
        return Flags(True, flags.workingset, flags.usage)

    def stays_without_verdict(self, flags: Flags, mapped: bool) -> bool:
        return mapped and flags.referenced

    def put_back(self, survivor: Survivor, is_retry: bool) -> PutBack:
        if survivor.used:
            return PutBack.YOUNGEST
        if survivor.unwritten:
            return PutBack.AWAIT_WRITE
        return PutBack.RETRY if self.retries(survivor, is_retry) else PutBack.YOUNGEST

    def retries(self, survivor: Survivor, is_retry: bool) -> bool:
        """A write that ends while its page is off the lists cannot rotate it."""
        return not is_retry and not survivor.mapped

    def flags_awaiting_write(self, flags: Flags) -> Flags:
        """The page keeps its tier."""
        return Flags(flags.workingset, flags.workingset, flags.usage)
