"""Slab caches: their objects, the slabs that hold them, and the pruning that follows a pass."""

from collections import OrderedDict, defaultdict, deque
from itertools import count, islice
from typing import Any, NamedTuple

from mmproof.policies.replacement import DEF_PRIORITY
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.interface import Fate, Kind, Pressure, Shelf, Unused
from mmproof.policies.slab.linux_6_12 import Shrinker612

OBJECTS_PER_SLAB = 4

SlabPolicy = SlabBalancing | Shrinker612
"""The versions that a kernel can run."""


class SlabState(NamedTuple):
    """A cache, frozen. An object is named by its slot; slab n has the n-th run of slots."""

    held: frozenset[int] = frozenset()
    unused: tuple[tuple[int, Unused], ...] = ()
    """Oldest first."""
    slabs: frozenset[int] = frozenset()
    partial: tuple[int, ...] = ()
    """The slabs that have room, in the order in which they are filled."""
    nr_deferred: int = 0

    @property
    def objects(self) -> frozenset[int]:
        return self.held | {slot for slot, _ in self.unused}


NO_OBJECTS = (SlabState(),) * len(Kind)


class Shrunk(NamedTuple):
    kind: Kind
    objects: int
    pressure: Pressure
    gfp_fs: bool
    asked: int


class Pruned(NamedTuple):
    kind: Kind
    slot: int
    found: Unused
    fate: Fate


class SlabCache:
    def __init__(self, policy: SlabPolicy, kind: Kind, per_slab: int, state: SlabState) -> None:
        self.policy, self.kind, self.per_slab = policy, kind, per_slab
        # A later version only says how many objects to scan.
        self.pruner = policy if isinstance(policy, SlabBalancing) else SlabBalancing()
        self.nr_deferred = state.nr_deferred
        self.held = set(state.held)
        self.unused = OrderedDict(state.unused)
        self.slabs = set(state.slabs)
        self.partial = list(state.partial)

    def freeze(self) -> SlabState:
        held, unused = frozenset(self.held), tuple(self.unused.items())
        return SlabState(held, unused, frozenset(self.slabs), tuple(self.partial), self.nr_deferred)

    def __len__(self) -> int:
        return len(self.held) + len(self.unused)

    def allocate(self) -> int:
        """Make an object, which the caller holds."""
        if not self.partial:
            self.partial.append(next(slab for slab in count() if slab not in self.slabs))
            self.slabs.add(self.partial[0])
        slot, *others = self._free_slots(self.partial[0])
        if not others:
            del self.partial[0]
        self.held.add(slot)
        return slot

    def release(self, slot: int, flags: Unused) -> None:
        """The last holder lets go. The object stays cached."""
        self.held.remove(slot)
        self.unused[slot] = flags

    def hold(self, slot: int) -> None:
        del self.unused[slot]
        self.held.add(slot)

    def shrink(
        self, pressure: Pressure, gfp_fs: bool, priority: int = DEF_PRIORITY
    ) -> list[Shrunk | Pruned]:
        if isinstance(self.policy, SlabBalancing):
            asked = self.policy.shrink_cache_memory(self.kind, len(self), pressure, gfp_fs)
        else:
            asked, self.nr_deferred = self.policy.do_shrink_slab(
                self.nr_deferred, len(self.unused), priority, not gfp_fs
            )
        return [Shrunk(self.kind, len(self), pressure, gfp_fs, asked), *self._prune(asked)]

    def _prune(self, budget: int) -> list[Pruned]:
        done: list[Pruned] = []
        queue = deque(islice(self.unused, max(budget, 0)))
        while queue and len(done) < budget:
            slot = queue.popleft()
            found = self.unused[slot]
            done.append(Pruned(self.kind, slot, found, self.pruner.prune(self.kind, found)))
            if done[-1].fate == Fate.FREE:
                self._free(slot)
            elif done[-1].fate == Fate.ROTATE:
                self.unused[slot] = found._replace(referenced=False)
                self.unused.move_to_end(slot)
                queue.append(slot)
        return done

    def _free(self, slot: int) -> None:
        del self.unused[slot]
        slab = slot // self.per_slab
        in_use = self.per_slab - len(self._free_slots(slab))
        others = [other for other in self.partial if other != slab]
        if self.pruner.kmem_cache_free_one(in_use, len(others)) == Shelf.DESTROYED:
            self.slabs.remove(slab)
            self.partial = others
        elif slab not in self.partial:
            self.partial.insert(0, slab)

    def _free_slots(self, slab: int) -> list[int]:
        slots = range(slab * self.per_slab, (slab + 1) * self.per_slab)
        return [slot for slot in slots if slot not in self.held and slot not in self.unused]


class Shrinkers:
    """A cache of each kind, beside a kernel's lists."""

    def __init__(
        self, policy: SlabPolicy, states: tuple[SlabState, ...], events: list[Any] | None
    ) -> None:
        self.policy, self._events = policy, events
        self.caches = [SlabCache(policy, kind, OBJECTS_PER_SLAB, states[kind]) for kind in Kind]
        self.counters: dict[str, float] = defaultdict(int)
        """Objects scanned, and the sums of the shares of slab and of pages over all passes."""
        self._scanned = self._mapped = 0

    def look_up(self, kind: Kind) -> None:
        """Leave one more unused object in a cache."""
        cache = self.caches[kind]
        cache.release(cache.allocate(), Unused(referenced=kind == Kind.DENTRY))

    def count(self, mapped: bool, in_swap_cache: bool) -> None:
        """The later lists have no scan budget of the 2002 kind, so real scans stand in for it."""
        self._scanned += 1
        if isinstance(self.policy, SlabBalancing):
            self._mapped += self.policy.counts_twice(mapped, in_swap_cache)

    def shrink_slab(self, pages: int, priority: int = DEF_PRIORITY) -> None:
        """A pass over that many pages has ended."""
        pressure = Pressure(pages, self._scanned, self._mapped)
        self._scanned = self._mapped = 0
        for cache in self.caches:
            if not cache.unused:
                continue
            done = cache.shrink(pressure, gfp_fs=True, priority=priority)
            shrunk = done[0]
            assert isinstance(shrunk, Shrunk)
            self.counters["slabs_scanned"] += len(done) - 1
            self.counters["share_of_slab"] += shrunk.asked / shrunk.objects
            self.counters["share_of_pages"] += pressure.total_scanned / max(pages, 1)
            if self._events is not None:
                self._events += done
