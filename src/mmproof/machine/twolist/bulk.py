"""The lists of `twolist@6.12` for long runs: the same moves, made a batch of pages at a time."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any

from typing_extensions import override

from mmproof.machine.memory.cgroup import Cgroup
from mmproof.machine.memory.pages import PageId
from mmproof.machine.mglru.memo import Memo
from mmproof.machine.twolist.lruvec import ListsState
from mmproof.machine.twolist.workingset import WorkingsetLists
from mmproof.policies.replacement import Arrival, Backing, References
from mmproof.policies.twolist.interface import Flags, Lru, Quota, Shadow
from mmproof.policies.twolist.linux_6_12 import Workingset

_INACTIVE, _ACTIVE = Lru.INACTIVE_FILE, Lru.ACTIVE_FILE
_CASES = 4096

_Departure = tuple[int, list[PageId], list[Any]]
"""The clock before a batch was evicted, its pages, and the flags that each left with."""


class BulkWorkingsetLists(WorkingsetLists):
    """For a group of clean file pages that keeps no events and is never frozen.

    Whatever is not routine, such as a mapped or a held page, is left to the base class.
    """

    host: Cgroup
    shadows: dict[PageId, Any]
    """Most never refault, so a batch's pages share a `_Departure` in place of a shadow each."""

    def __init__(self, policy: Workingset, host: Cgroup, state: ListsState | None = None) -> None:
        super().__init__(policy, host, state)
        self._inactive, self._active = self.lists[_INACTIVE], self.lists[_ACTIVE]
        self._new = policy.new_page_flags(Backing.FILE)
        anon, file = self.stats()
        self._percent = policy.get_scan_ratio(anon, file, self.tuning)[1]
        self._marked: Memo[Flags, Flags | None] = Memo(self._marked_in_place)
        self._leaving: Memo[Flags, Flags | None] = Memo(self._evicted_with)
        self._quota = lru_cache(_CASES)(self._decide_quota)
        self._turn = lru_cache(_CASES)(self._decide_turn)

    def _marked_in_place(self, flags: Flags) -> Flags | None:
        after = self.policy.mark_page_accessed(flags)
        return after if after.active == flags.active else None

    def _evicted_with(self, flags: Flags) -> Flags | None:
        unmapped = References(0, False)
        verdict = self._decisions.verdict(Backing.FILE, flags, False, False, unmapped, False)
        return verdict.flags if verdict.evict else None

    def _decide_quota(self, pages: int, priority: int, saved: int) -> Quota:
        target = self.policy.scan_target(pages, priority, self._percent)
        return self.policy.nr_scan_try_batch(target, saved, self.cluster)

    def _decide_turn(self, lru: Lru, turn: int, *_read_by_it: object) -> tuple[Lru, int] | None:
        return self.choose_turn(lru, turn)

    @override
    def settle(self) -> None:
        if self.arriving or self.activating:
            self.lru_add_drain()
        self._published = len(self._active), len(self._inactive)
        self._activations = self.counters.workingset_activate_file

    @override
    def add_all(self, pages: Sequence[PageId], arrival: Arrival) -> None:
        if self.shadows.keys().isdisjoint(pages):
            holder, flags = self.lists[_INACTIVE + self._new.active], self._new
            for page in self.queue_arrivals(pages, flags):
                holder[page] = flags
        else:
            super().add_all(pages, arrival)

    @override
    def _refault(self, page: PageId, shadow: Any) -> Flags:
        if not isinstance(shadow, Shadow):
            clock, pages, leaving = shadow
            place = pages.index(page)
            shadow = self.policy.workingset_eviction(leaving[place], clock + place)
        return super()._refault(page, shadow)

    @override
    def _drain_arrivals(self) -> None:
        for page, flags in self.arriving.items():
            (self._active if flags.active else self._inactive)[page] = flags
        self.arriving.clear()

    @override
    def mark_all_accessed(self, pages: Sequence[PageId]) -> None:
        inactive, arriving, marked = self._inactive, self.arriving, self._marked
        for page in pages:
            holder: dict[PageId, Flags] = inactive
            if (before := inactive.get(page)) is None:
                holder = arriving if page in arriving else self._active
                before = holder[page]
            if after := marked[before]:
                holder[page] = after
            else:
                self.mark_accessed(page)

    @override
    def shrink_node(self, priority: int, aim: int, freed_before: int) -> int:
        """There are no anonymous pages, so a round has just two turns."""
        inactive, active, saved = len(self._inactive), len(self._active), self.saved_scan
        if not (inactive | active) >> priority:
            return 0
        inactive, saved[_INACTIVE] = self._quota(inactive, priority, saved[_INACTIVE])
        active, saved[_ACTIVE] = self._quota(active, priority, saved[_ACTIVE])
        freed, cluster = 0, self.cluster
        while inactive > 0 or active > 0:
            if inactive > 0:
                freed += self.shrink_list(_INACTIVE, min(inactive, cluster))
            if active > 0:
                freed += self.shrink_list(_ACTIVE, min(active, cluster))
            inactive, active = inactive - cluster, active - cluster
            if self.policy.ends_pass_early(freed, aim, priority):
                break
        return freed

    @override
    def shrink_list(self, lru: Lru, count: int) -> int:
        is_refaulting = self._activations != self._activations_seen
        if turn := self._turn(lru, count, self._published, is_refaulting, self._is_forced):
            return self.scan(*turn)
        self._has_skipped = True
        return 0

    @override
    def scan(self, lru: Lru, count: int) -> int:
        if lru != _INACTIVE or self.host.tables.mappings:
            return super().scan(lru, count)
        if self.arriving or self.activating:
            self.lru_add_drain()
        source = self._inactive
        batch = dict(map(source.popitem, repeat(False, min(count, len(source)))))
        leaving = list(map(self._leaving.__getitem__, batch.values()))
        if all(leaving) and self.host.evict_all(batch):
            departure: _Departure = self.clock, list(batch), leaving
            self.shadows.update(dict.fromkeys(batch, departure))
            self.clock += len(batch)
            self.counters.pgscan += len(batch)
            return len(batch)
        for page, flags in reversed(batch.items()):
            source[page] = flags
            source.move_to_end(page, last=False)
        return super().scan(lru, count)
