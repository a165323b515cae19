"""The aging and eviction of `mglru@v4`."""

from typing import Any

from typing_extensions import override

from mmproof.machine.lru.generations import TYPES, Generations
from mmproof.machine.lru.mglru_events import Cause
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio
from mmproof.machine.vmscan import IN_USE, SPARED
from mmproof.policies.mglru.interface import Config, Sorting
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Arrival


class MglruV4Lists(Generations):
    """Aging reads every page table, and runs only when eviction has run out of pages."""

    def __init__(self, policy: Mglru, memcg: Memcg, config: Config) -> None:
        super().__init__(policy, memcg, config, SWAP_CLUSTER_MAX)

    @override
    def add(self, folio: Folio, shadow: Any, arrival: Arrival) -> None:
        folio.kind = self.policy.page_type(folio.backing)
        folio.flags = self.blank if shadow is None else self.refault(folio, shadow, arrival)
        self._place(folio, self.policy.lru_cache_add(arrival))

    def _place(self, folio: Folio, active: bool) -> None:
        seq = self.policy.lru_gen_add_page(active, self.tiers[folio.kind].min_seq, self.max_seq)
        self.lists[folio.kind][seq].add_young(folio)

    @override
    def walk_page_tables(self) -> None:
        for vma in self.memcg.vmas.values():
            if self.policy.vma_has_recency(vma.advice):
                for index in sorted(filter(vma.accessed.get, vma.accessed)):
                    vma.accessed[index] = False
                    self.promote(self.memcg.spaces[vma.mapping.file].load(index), Cause.AGING)

    @override
    def shrink_node(self, priority: int) -> None:
        """Evict until enough is freed or only active generations are left."""
        if self.memcg.usage and priority < self.policy.first_priority:
            self.age()
        while self.memcg.usage and self.freed < self.aim:
            anon, file = self.tiers
            kind, tier = self.policy.choose_victims(self.config, anon.read(), file.read())
            if not self.can_evict(kind):
                break
            batch = self._scan_pages(kind, tier, min(self.config.batch, self.aim - self.freed))
            while self.can_evict(kind) and not self.oldest(kind, 0).length:
                self.inc_min_seq(kind, 1)
            if batch:
                self._evict_pages(batch)

    def _scan_pages(self, kind: int, highest_tier: int, most: int) -> list[Folio]:
        source, batch = self.oldest(kind, 0), []
        while (folio := source.oldest) is not None and most > 0:
            if self.sort_folio(folio, highest_tier):
                batch.append(folio)
                most -= 1
        return batch

    @override
    def sorting(self, folio: Folio, highest_tier: int) -> Sorting:
        is_busy = self.policy.needs_flusher(TYPES[folio.kind], folio.io.dirty, folio.io.writeback)
        sorting: Sorting = self.policy.sort_page(folio.flags.value, highest_tier, is_busy)
        return sorting

    @override
    def is_in_use(self, folio: Folio) -> bool:
        return self.folio_referenced(folio).accessed > 0

    def _evict_pages(self, batch: list[Folio]) -> None:
        """No survivor goes back to the oldest list, so every pass ends."""
        for folio in self.shrink_folio_list(batch, self.inspect(batch)):
            if folio.fate == IN_USE:
                self.begin_move(folio, Cause.ACCESSED)
                self._place(folio, True)
            else:
                self.put_back(folio, Cause.SPARED if folio.fate == SPARED else Cause.WRITEBACK)
