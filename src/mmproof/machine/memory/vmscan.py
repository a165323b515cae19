"""What the lists of both policies of Linux 6.12 share: queues, attempts, passes and counters."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from typing_extensions import override

from mmproof.machine.memory.lists import Host, Lists
from mmproof.machine.memory.pages import PageId
from mmproof.policies.replacement import DEF_PRIORITY, SWAP_CLUSTER_MAX, Vmscan

FOLIO_BATCH = 31
MAX_RECLAIM_RETRIES = 16


@dataclass(slots=True)
class Counters:
    """The running totals of memory.stat. Nothing here is part of a frozen state."""

    workingset_refault_file: int = 0
    workingset_activate_file: int = 0
    workingset_restore_file: int = 0
    pgactivate: int = 0
    pgdeactivate: int = 0
    pgscan: int = 0
    pgrefill: int = 0


class VmscanLists(Lists):
    """To be mixed into a policy's lists, which call both constructors."""

    shadows: dict[PageId, Any]

    def __init__(self, policy: Vmscan, host: Host, cluster: int = SWAP_CLUSTER_MAX) -> None:
        self.vmscan, self.host, self.cluster = policy, host, cluster
        self.counters = Counters()
        self.arriving: dict[PageId, Any] = {}
        """New pages that are on no list yet, with their flags."""
        self.activating: list[PageId] = []
        """Pages that stay where they are until this queue is emptied. One can be here twice."""
        self.at_limit = False
        """Whether the running attempt is for a hard limit, rather than for a request."""

    @abstractmethod
    def lru_add(self, page: PageId, flags: Any) -> None:
        """Put a page from `arriving` on its list."""

    @abstractmethod
    def lru_activate(self, page: PageId) -> None:
        """Move a page from `activating`, if it still needs that."""

    @abstractmethod
    def shrink_node(self, priority: int, aim: int, freed_before: int) -> int:
        """One pass. Return how many pages it freed."""

    @abstractmethod
    def is_workingset(self, page: PageId) -> bool: ...

    @abstractmethod
    def file_sizes(self) -> tuple[int, int]:
        """`active_file` and `inactive_file`."""

    def observed(self) -> dict[str, Any]:
        """What a recording holds of these lists besides memory.stat, by field name."""
        return {}

    def queue_arrival(self, page: PageId, flags: Any) -> None:
        self.arriving[page] = flags
        if len(self.arriving) == FOLIO_BATCH:
            self._drain_arrivals()

    def queue_arrivals(self, pages: Sequence[PageId], flags: Any) -> Sequence[PageId]:
        """Queue those that would still be waiting. The caller puts the first ones on their list."""
        arriving, joining = self.arriving, 0
        if (total := len(arriving) + len(pages)) >= FOLIO_BATCH:
            self._drain_arrivals()
            joining = len(pages) - total % FOLIO_BATCH
        for page in pages[joining:]:
            arriving[page] = flags
        return pages[:joining]

    def queue_activation(self, page: PageId) -> None:
        self.activating.append(page)
        if len(self.activating) == FOLIO_BATCH:
            self._drain_activations()

    def lru_add_drain(self) -> None:
        if self.arriving:
            self._drain_arrivals()
        if self.activating:
            self._drain_activations()

    def _drain_arrivals(self) -> None:
        for page, flags in self.arriving.items():
            self.lru_add(page, flags)
        self.arriving.clear()

    def _drain_activations(self) -> None:
        for page in self.activating:
            self.lru_activate(page)
        self.activating.clear()

    @override
    def settle(self) -> None:
        self.lru_add_drain()

    @override
    def reclaim(self, wanted: int) -> int:
        """memory.reclaim. It can overshoot, and it has given up if it returns less than asked."""
        freed = failures = 0
        while freed < wanted and failures <= MAX_RECLAIM_RETRIES:
            if failures == MAX_RECLAIM_RETRIES:
                self.lru_add_drain()
            progress = self.try_to_free_pages(
                self.vmscan.nr_to_reclaim(wanted - freed, self.cluster)
            )
            freed += progress
            failures += not progress
        return freed

    def try_charge(self) -> bool:
        """The group is full. Whether room could be made for one more page."""
        self.at_limit = True
        has_room = False
        for _ in range(MAX_RECLAIM_RETRIES + 1):
            if has_room := self.try_to_free_pages(self.cluster) > 0:
                break
            # A group that fits into the queue would be out of memory. The model lets it live.
            self.lru_add_drain()
        self.at_limit = False
        return has_room

    def try_to_free_pages(self, aim: int) -> int:
        """One attempt. The second run is the kernel's full walk of the groups."""
        return self.run_passes(aim) or self.run_passes(aim)

    def run_passes(self, aim: int) -> int:
        freed = 0
        for priority in range(DEF_PRIORITY, -1, -1):
            freed += self.shrink_node(priority, aim, freed)
            self.host.end_pass()
            if freed >= aim:
                break
        return freed
