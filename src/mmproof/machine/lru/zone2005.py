"""The lists around which thrashing protection was written, with their delayed activation."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from typing_extensions import override

from mmproof.machine.events import PageId
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio, FolioList
from mmproof.machine.rescuer import Rescuer
from mmproof.machine.vmscan import BUSY, IN_USE, SPARED, Lruvec
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Arrival
from mmproof.policies.rescue.zone import Zone2005


class Shrunk(NamedTuple):
    """One batch, and what became of its pages."""

    batch: tuple[PageId, ...]
    saved: tuple[PageId, ...]
    activated: tuple[PageId, ...]
    kept: tuple[PageId, ...]
    freed: tuple[PageId, ...]


class ZoneLists(Lruvec):
    """The rescuer keeps each page's level, so the kernel must have one, if only switched off."""

    inactive: FolioList
    active: FolioList

    def __init__(self, policy: Zone2005, memcg: Memcg) -> None:
        super().__init__(policy, memcg, SWAP_CLUSTER_MAX, {})
        self.inactive = FolioList(0)
        self.active = FolioList(1)

    def _rescuer(self) -> Rescuer:
        assert self.memcg.rescuer is not None
        return self.memcg.rescuer

    @override
    def freeze(self) -> tuple[tuple[PageId, ...], ...]:
        """The inactive list and the active one, oldest first."""
        return tuple([tuple([it.page() for it in each]) for each in (self.inactive, self.active)])

    @override
    def restore(self, state: Any) -> None:
        for each, pages in zip((self.inactive, self.active), state, strict=True):
            for page in pages:
                each.add_young(self.memcg.find(page))

    @override
    def __iter__(self) -> Iterator[Folio]:
        return chain(self.inactive, self.active)

    @override
    def add(self, folio: Folio, shadow: Any, arrival: Arrival) -> None:
        self.inactive.add_young(folio)

    @override
    def mark_accessed(self, folio: Folio) -> None:
        """The page stays where it is until reclaim finds it."""

    @override
    def is_active(self, folio: Folio) -> bool:
        return folio.home is self.active

    @override
    def is_in_use(self, folio: Folio) -> bool:
        rescuer = self._rescuer()
        return rescuer.policy.page_activate(rescuer.levels[folio.page()])

    @override
    def shrink_node(self, priority: int) -> None:
        if self.policy.needs_refill(self.active.length, self.inactive.length):
            self.refill_inactive_zone(self.cluster)
        self.shrink_list(self.cluster)

    def refill_inactive_zone(self, count: int) -> None:
        for folio in self.active.take_oldest(count):
            self.inactive.add_young(folio)
            self.counters.pgdeactivate += 1

    def shrink_list(self, count: int) -> Shrunk:
        """Reclaim one batch. Saved pages go back first."""
        batch = self.inactive.take_oldest(count)
        survivors = self.shrink_folio_list(batch, self.inspect(batch))
        by_fate: list[list[PageId]] = [[], [], []]
        for fate in (SPARED, IN_USE, BUSY):
            for folio in survivors:
                if folio.fate == fate:
                    (self.active if fate == IN_USE else self.inactive).add_young(folio)
                    by_fate[fate].append(folio.page())
        for page in by_fate[IN_USE]:
            self._rescuer().activated(page)
        self.counters.pgactivate += len(by_fate[IN_USE])
        return Shrunk(
            batch=tuple([folio.page() for folio in batch]),
            saved=tuple(by_fate[SPARED]),
            activated=tuple(by_fate[IN_USE]),
            kept=tuple(by_fate[BUSY]),
            freed=tuple([folio.page() for folio in batch if folio.home is None]),
        )
