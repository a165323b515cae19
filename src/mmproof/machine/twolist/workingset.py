"""The two lists of Linux 6.12: queues before them, shadows behind them, and counts that lag."""

from collections.abc import Iterator
from itertools import chain
from math import isqrt
from typing import NamedTuple

from typing_extensions import override

from mmproof.machine.memory.lists import Host
from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.vmscan import VmscanLists
from mmproof.machine.twolist.lists import TwoLists
from mmproof.machine.twolist.lruvec import EMPTY, ListsState
from mmproof.policies.replacement import Arrival, Backing
from mmproof.policies.twolist.interface import (
    Flags,
    Lru,
    Shadow,
    Tuning,
    inactive_lru,
    is_active_lru,
    is_file_lru,
)
from mmproof.policies.twolist.linux_6_12 import Workingset

GIB_PAGES = 2**18


class Refault(NamedTuple):
    """A page has returned to its shadow."""

    page: PageId
    distance: int
    active: int
    """The published length of the active file list."""
    flags: Flags


def _without_workingset(entry: tuple[PageId, Flags]) -> tuple[PageId, Flags]:
    page, flags = entry
    return (page, Flags(flags.active, flags.referenced)) if flags.workingset else entry


class WorkingsetLists(VmscanLists, TwoLists):
    """The lists behind `twolist@6.12`. Only file pages leave shadows."""

    policy: Workingset
    shadows: dict[PageId, Shadow]

    def __init__(
        self,
        policy: Workingset,
        host: Host,
        state: ListsState | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        state, tuning = state or EMPTY, tuning or Tuning(has_swap=host.has_swap)
        TwoLists.__init__(self, policy, host, state, tuning)
        VmscanLists.__init__(self, policy, host, tuning.cluster)
        self.clock = max((distance for _, distance in state.shadows), default=0)
        self.shadows = {page: Shadow(self.clock - age, False) for page, age in state.shadows}
        self._activations_seen = -state.is_refaulting
        self._is_forced = self._has_skipped = False
        self._publish()

    def _publish(self) -> None:
        """The file lists are steered by these copies, and not by the true counts."""
        self._published = len(self.lists[Lru.ACTIVE_FILE]), len(self.lists[Lru.INACTIVE_FILE])
        self._activations = self.counters.workingset_activate_file

    @override
    def settle(self) -> None:
        super().settle()
        self._publish()

    @override
    def freeze(self) -> ListsState:
        """Ends the operation: a frozen state has no queues, and its counts are up to date.

        The workingset flag goes the way of the counters, since no move of a page depends on it.
        """
        self.settle()
        lists = tuple([tuple(map(_without_workingset, each.items())) for each in self.lists])
        stats = self.stats() if self.tuning.has_swap else EMPTY.stats
        # The active list cannot grow without a tick, so once too far is too far for good.
        too_far = self._published[0] + 1
        shadows = sorted(
            (page, min(self.clock - it.eviction, too_far)) for page, it in self.shadows.items()
        )
        is_refaulting = self._activations != self._activations_seen
        return ListsState(lists, tuple(self.saved_scan), stats, tuple(shadows), is_refaulting)

    @override
    def __iter__(self) -> Iterator[PageId]:
        return chain(self.arriving, *self.lists)

    def _holder(self, page: PageId) -> dict[PageId, Flags]:
        return self.arriving if page in self.arriving else self._list_of(page)

    @override
    def is_active(self, page: PageId) -> bool:
        if page in self.arriving:
            return bool(self.arriving[page].active)
        return TwoLists.is_active(self, page)

    @override
    def is_workingset(self, page: PageId) -> bool:
        return self._holder(page)[page].workingset

    @override
    def file_sizes(self) -> tuple[int, int]:
        return self.lengths(Lru.ACTIVE_FILE)

    @override
    def add(self, page: PageId, arrival: Arrival) -> None:
        if (shadow := self.shadows.pop(page, None)) is None:
            self.queue_arrival(page, self._decisions.new_page_flags(self.host.backing(page)))
        else:
            self.queue_arrival(page, self._refault(page, shadow))

    def _refault(self, page: PageId, shadow: Shadow) -> Flags:
        counters, active = self.counters, self._published[0]
        flags = self.policy.workingset_refault(shadow, self.clock, active)
        if self.host.keeps_events:
            distance = self.policy.refault_distance(shadow, self.clock)
            self.host.events.append(Refault(page, distance, active, flags))
        counters.workingset_refault_file += 1
        counters.workingset_activate_file += flags.active
        counters.workingset_restore_file += flags.workingset
        self.clock += flags.active
        return flags

    @override
    def lru_add(self, page: PageId, flags: Flags) -> None:
        self._join(page, self.host.backing(page), flags)

    @override
    def mark_accessed(self, page: PageId) -> None:
        holder = self._holder(page)
        before = holder[page]
        holder[page] = after = self._decisions.mark_page_accessed(before)
        if after.active and not before.active:
            self.clock += 1
            if holder is not self.arriving:
                holder[page] = Flags(False, after.referenced, after.workingset)
                self.queue_activation(page)

    @override
    def lru_activate(self, page: PageId) -> None:
        holder = self._list_of(page)
        is_active, referenced, workingset = holder[page]
        if not is_active:
            del holder[page]
            self._join(page, self.host.backing(page), Flags(True, referenced, workingset))
            self.counters.pgactivate += 1

    @override
    def rotate(self, page: PageId) -> None:
        self.lru_add_drain()
        TwoLists.rotate(self, page)

    @override
    def remove(self, page: PageId) -> None:
        self.lru_add_drain()
        TwoLists.remove(self, page)

    @override
    def try_to_free_pages(self, aim: int) -> int:
        """If nothing was freed and an active list was spared, a third run spares none."""
        self._has_skipped = False
        freed = super().try_to_free_pages(aim)
        if not freed and self._has_skipped:
            self._is_forced = True
            freed = self.run_passes(aim)
            self._is_forced = False
        return freed

    @override
    def run_passes(self, aim: int) -> int:
        freed = super().run_passes(aim)
        self._activations_seen = self._activations
        return freed

    @override
    def shrink_node(self, priority: int, aim: int, freed_before: int) -> int:
        if not max(map(len, self.lists)) >> priority:
            return 0
        return self.shrink_zone(priority, aim, freed_before=0)

    @override
    def shrink_list(self, lru: Lru, count: int) -> int:
        if turn := self.choose_turn(lru, count):
            return self.scan(*turn)
        self._has_skipped = True
        return 0

    def choose_turn(self, lru: Lru, count: int) -> tuple[Lru, int] | None:
        """The list on which a turn is spent, and how many pages it gives up."""
        is_refaulting = is_file_lru(lru) and self._activations != self._activations_seen
        is_low = self._inactive_is_low(lru)
        may_deactivate = self.policy.may_deactivate(is_low, is_refaulting, self._is_forced)
        chosen = self.policy.shrink_list(lru, may_deactivate)
        if chosen is None:
            return None
        return chosen, self.policy.nr_to_isolate(chosen, count, self.cluster)

    @override
    def _inactive_is_low(self, lru: Lru) -> bool:
        tuning = self.tuning
        active, inactive = self._published if is_file_lru(lru) else self.lengths(lru)
        if gibibytes := (inactive + active) // GIB_PAGES:
            tuning = tuning._replace(inactive_ratio=isqrt(10 * gibibytes))
        return self.policy.inactive_is_low(lru, active, inactive, tuning)

    @override
    def scan(self, lru: Lru, count: int) -> int:
        self.lru_add_drain()
        counters, active = self.counters, self.lists[inactive_lru(lru) + 1]
        taken, before = min(count, len(self.lists[lru])), len(active)
        freed = TwoLists.scan(self, lru, count)
        growth = len(active) - before
        # Pages that go back to an active list tick only now, after the batch's evictions.
        if is_active_lru(lru):
            self.clock += taken + growth
            counters.pgrefill += taken
            counters.pgdeactivate -= growth
        else:
            self.clock += growth
            counters.pgscan += taken
            counters.pgactivate += growth
        return freed

    @override
    def _evict(self, page: PageId, flags: Flags) -> bool:
        if not self.host.evict(page):
            return False
        if self.host.backing(page) == Backing.FILE:
            self.shadows[page] = self.policy.workingset_eviction(flags, self.clock)
        self.clock += 1
        return True
