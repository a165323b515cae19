"""The two lists of Linux 6.12: shadows behind them, and counts that lag."""

from typing import Any, final

from typing_extensions import override

from mmproof.machine.lru.twolist import INACTIVE_FILE, TwoLists
from mmproof.machine.lru.twolist_state import ListsState, Refault
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio, LruFlags
from mmproof.policies.twolist.interface import Flags, Shadow, Tuning
from mmproof.policies.twolist.linux_6_12 import Workingset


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
    """The lists behind `twolist@6.12`. Only file pages leave shadows."""

    # The file lists are steered by these copies, and not by the true counts.
    _active: int
    _inactive: int
    _activations: int
    _activations_seen: int

    def __init__(self, policy: Workingset, memcg: Memcg, tuning: Tuning) -> None:
        super().__init__(policy, memcg, tuning)
        self._active = self._inactive = self._activations = self._activations_seen = 0

    @override
    def settle(self) -> None:
        self.lru_add_drain()
        self._active = self.file.active.length
        self._inactive = self.file.inactive.length
        self._activations = self.counters.workingset_activate_file

    @override
    def freeze(self) -> ListsState:
        """The workingset flag goes the way of the counters, since no move depends on it."""
        state = TwoLists.freeze(self)
        lists = [
            tuple([(page, Flags(flags.active, flags.referenced)) for page, flags in row])
            for row in state.lists
        ]
        # The active list cannot grow without a tick, so once too far is too far for good.
        too_far = self._active + 1
        shadows = [
            (page, min(self.clock - self._shadow(entry).eviction, too_far))
            for page, entry in self.shadows()
        ]
        is_refaulting = self.is_refaulting(INACTIVE_FILE)
        return ListsState(
            tuple(lists), state.saved_scan, state.stats, tuple(shadows), is_refaulting
        )

    @override
    def restore(self, state: Any) -> None:
        TwoLists.restore(self, state)
        self.clock = max([distance for _, distance in state.shadows], default=0)
        for (file, index), distance in state.shadows:
            self.memcg.spaces[file].store_shadow(index, Shadow(self.clock - distance, False))
        if state.is_refaulting:
            self._activations_seen = -1
        self.settle()

    def _shadow(self, entry: Any) -> Shadow:
        if isinstance(entry, Eviction):
            entry = self.policy.workingset_eviction(entry.flags.value, entry.clock)
        shadow: Shadow = entry
        return shadow

    @override
    def shadow_of(self, folio: Folio) -> Any:
        self.clock += 1
        return Eviction(folio.flags, self.clock - 1) if folio.kind else None

    @override
    def refault(self, folio: Folio, shadow: Any) -> LruFlags:
        shadow = self._shadow(shadow)
        flags = self.policy.workingset_refault(shadow, self.clock, self._active)
        if self.events is not None:
            distance = self.policy.refault_distance(shadow, self.clock)
            self.events.append(Refault(folio.page(), distance, self._active, flags))
        self.counters.workingset_refault_file += 1
        self.counters.workingset_activate_file += flags.active
        self.counters.workingset_restore_file += flags.workingset
        self.clock += flags.active
        return self.intern(flags)

    @override
    def inactive_is_low(self, lru: int) -> bool:
        if lru < INACTIVE_FILE:
            return TwoLists.inactive_is_low(self, lru)
        return self.answers.is_low(lru, self._active, self._inactive)

    @override
    def is_refaulting(self, lru: int) -> bool:
        return lru >= INACTIVE_FILE and self._activations != self._activations_seen

    @override
    def end_run(self) -> None:
        self._activations_seen = self._activations
