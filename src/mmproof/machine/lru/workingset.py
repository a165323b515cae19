"""The two lists of Linux 6.12: shadows behind them, and counts that lag."""

from typing import Any, final

from typing_extensions import override

from mmproof.machine.lru.twolist import ACTIVE_FILE, INACTIVE_ANON, INACTIVE_FILE, TwoLists
from mmproof.machine.lru.twolist_state import ListsState, Refault
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio, LruFlags
from mmproof.policies.replacement import Backing
from mmproof.policies.twolist.interface import Balance, ByCost, Costs, Flags, Shadow, Tuning
from mmproof.policies.twolist.linux_6_12 import Workingset

_FILE_ONLY = Balance(0, 1, 1)


@final
class Eviction:
    """Stands in a slot for a shadow. Few pages return, so the policy is asked only if one does."""

    __slots__ = ("clock", "flags")
    flags: LruFlags
    clock: int

    def __init__(self, flags: LruFlags, clock: int) -> None:
        self.flags = flags
        self.clock = clock


class WorkingsetLists(TwoLists):
    """The lists behind `twolist@6.12`."""

    costs: Costs
    """They are kept only if there is swap."""
    # Reclaim steers by these copies, and not by the true counts.
    _published: tuple[int, ...]
    """The lengths of the lists."""
    _activations: tuple[int, ...]
    """By refaults, of each type."""
    _activations_seen: tuple[int, ...]

    def __init__(self, policy: Workingset, memcg: Memcg, tuning: Tuning) -> None:
        super().__init__(policy, memcg, tuning)
        self.costs = Costs()
        self._published = (0, 0, 0, 0)
        self._activations = self._activations_seen = (0, 0)

    @override
    def publish(self) -> None:
        self.flusher.publish()
        self._published = self.lengths()
        counters = self.counters
        self._activations = counters.workingset_activate_anon, counters.workingset_activate_file

    @override
    def freeze(self) -> ListsState:
        """The workingset flag goes the way of the counters, since no move depends on it."""
        state = TwoLists.freeze(self)
        lists = [
            tuple([(page, Flags(flags.active, flags.referenced)) for page, flags in row])
            for row in state.lists
        ]
        # The active file list cannot grow without a tick, so once too far is too far for good.
        # Other lists count only with pages that swap backs, and those can grow to all there are.
        spaces = self.memcg.spaces.values()
        is_plain = {backing for it in spaces for backing in it.backings} <= {Backing.FILE}
        most = min(self.memcg.limit, sum([it.file_pages for it in spaces]))
        too_far = (self.file.active.length if is_plain else most) + 1
        shadows = [
            (page, min(self.clock - self._shadow(entry).eviction, too_far))
            for page, entry in self.shadows()
        ]
        return state._replace(
            lists=tuple(lists),
            shadows=tuple(shadows),
            is_refaulting=self.is_refaulting(INACTIVE_FILE),
            is_anon_refaulting=self.is_refaulting(INACTIVE_ANON),
            costs=self.costs,
        )

    @override
    def restore(self, state: Any) -> None:
        TwoLists.restore(self, state)
        self.clock = max([distance for _, distance in state.shadows], default=0)
        for (file, index), distance in state.shadows:
            self.memcg.spaces[file].store_shadow(index, Shadow(self.clock - distance, False))
        self._activations_seen = (
            -1 if state.is_anon_refaulting else 0,
            -1 if state.is_refaulting else 0,
        )
        self.costs = state.costs
        self.publish()

    def _shadow(self, entry: Any) -> Shadow:
        if isinstance(entry, Eviction):
            entry = self.policy.workingset_eviction(entry.flags.value, entry.clock)
        shadow: Shadow = entry
        return shadow

    @override
    def shadow_of(self, folio: Folio) -> Any:
        self.clock += folio.pages
        return Eviction(folio.flags, self.clock - folio.pages)

    @override
    def refault(self, folio: Folio, shadow: Any) -> LruFlags:
        shadow = self._shadow(shadow)
        size = self.policy.workingset_size(folio.kind == 1, self._published, self._can_swap())
        flags = self.policy.workingset_refault(shadow, self.clock, size)
        if self.events is not None:
            distance = self.policy.refault_distance(shadow, self.clock)
            self.events.append(Refault(folio.page(), distance, size, flags))
        activated: int = folio.pages if flags.active else 0
        restored: int = folio.pages if flags.workingset else 0
        self.counters.count_refault(folio.kind, folio.pages, activated, restored)
        self.clock += activated
        if restored:
            self.note_cost(folio.kind, restored, 0)
        return self.intern(flags)

    def _can_swap(self) -> bool:
        return self.memcg.free_swap > 0

    @override
    def note_cost(self, kind: int, nr_io: int, nr_rotated: int) -> None:
        if self._has_swap:
            self.costs = self.policy.lru_note_cost(
                self.costs, kind == 1, nr_io, nr_rotated, sum(self._published), self.cluster
            )

    @override
    def balance(self, ratio: Any, priority: int) -> Balance | None:
        if type(ratio) is not ByCost or not self.answers.may_balance_by_cost:
            return None
        if not self._can_swap():
            return _FILE_ONLY
        policy, is_low = self.policy, self.inactive_is_low(ACTIVE_FILE)
        deactivates = policy.may_deactivate(is_low, self.is_refaulting(ACTIVE_FILE), self.is_forced)
        trims = policy.cache_trim_mode(self._published[INACTIVE_FILE], priority, deactivates)
        balance: Balance = policy.get_scan_count(
            self.costs, self.tuning.swappiness, priority, trims
        )
        return balance

    @override
    def inactive_is_low(self, lru: int) -> bool:
        return self.answers.is_low(lru, self._published[lru | 1], self._published[lru & ~1])

    @override
    def is_refaulting(self, lru: int) -> bool:
        return self._activations[lru >> 1] != self._activations_seen[lru >> 1]

    @override
    def end_run(self) -> None:
        self._activations_seen = self._activations
