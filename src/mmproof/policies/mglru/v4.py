"""The multigenerational LRU of the v4 series (Yu Zhao, August 2021).

Tiers, shadow entries and the controller are those of the protection patch. The rules below move
pages through generations, and are a reconstruction: see docs/policies.md.

    min_seq                 max_seq - 1   max_seq
    [oldest]  [ ... ]  ...  [ active ]    [youngest]
     ^ reads, sequential faults            ^ other faults, and pages found accessed
"""

from typing_extensions import override

from mmproof.policies.mglru.controller import Controller
from mmproof.policies.mglru.interface import BLANK, MIN_NR_GENS, Config, Flags, LruType, Sorting
from mmproof.policies.mglru.tiers import Tiers
from mmproof.policies.replacement import (
    Advice,
    Arrival,
    Backing,
    Effort,
    is_anonymous,
    is_swap_backed,
)


class Mglru(Tiers, Controller):
    """Generations protect mapped pages, and tiers protect pages that are read repeatedly."""

    name = "mglru@v4"

    first_priority = MIN_NR_GENS + 1
    """Aging runs between passes: twice for a page to leave the youngest, once more if protected."""

    @override
    def nr_to_reclaim(self, owed: int, cluster: int) -> int:
        return owed

    @override
    def nr_to_reclaim_at_limit(self, cluster: int) -> int:
        return 1

    @override
    def should_reclaim_retry(self, effort: Effort) -> bool:
        return effort.attempts == 0 and effort.pages > 0

    def default_config(self) -> Config:
        return Config()

    def first_max_seq(self) -> int:
        return MIN_NR_GENS + 1

    def page_type(self, backing: Backing) -> LruType:
        return LruType.ANON if is_swap_backed(backing) else LruType.FILE

    def in_nonseq_fault(self, arrival: Arrival) -> bool:
        return arrival in (Arrival.FAULT, Arrival.RANDOM_FAULT)

    def lru_cache_add(
        self, arrival: Arrival, unevictable: bool = False, reclaiming: bool = False
    ) -> bool:
        """Whether a new page is active. Those that reclaim itself allocates are not."""
        return self.in_nonseq_fault(arrival) and not unevictable and not reclaiming

    def lru_gen_add_page(self, active: bool, min_seq: int, max_seq: int) -> int:
        """The generation that a page joins."""
        return max_seq if active else min_seq

    def lru_gen_is_active(self, seq: int, max_seq: int) -> bool:
        """The two youngest generations are out of eviction's reach."""
        return max_seq - seq < MIN_NR_GENS

    def must_retire(self, config: Config, min_seq: int, max_seq: int) -> bool:
        """Whether the oldest generation has to make room before another can be opened."""
        return max_seq - min_seq + 1 >= config.gens

    def vma_has_recency(self, advice: Advice) -> bool:
        """Whether a mapping's accessed bits count."""
        return advice != Advice.SEQUENTIAL

    def unmapping_marks(self, backing: Backing, advice: Advice) -> bool:
        """Whether an accessed bit counts as an access when its mapping goes away."""
        return self.vma_has_recency(advice) and not is_anonymous(backing)

    def flags_after_move(self, flags: Flags) -> Flags:
        """A page that moves to a younger generation has to earn its tier again."""
        return BLANK

    def sort_page(self, flags: Flags, highest_tier: int, needs_flusher: bool) -> Sorting:
        if self.page_tier(flags) > highest_tier:
            return Sorting.PROTECT
        return Sorting.WAIT_FOR_WRITEBACK if needs_flusher else Sorting.ISOLATE

    def needs_flusher(self, kind: LruType, dirty: bool, writeback: bool) -> bool:
        """Reclaim writes pages to swap itself, but leaves file pages to the flusher."""
        return writeback or (dirty and kind == LruType.FILE)
