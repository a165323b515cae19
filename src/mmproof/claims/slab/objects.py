"""Promises about the objects of one cache, and the slabs that hold them."""

from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import always, assume, eventually
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.slab.shares import PATCH, Scanned, Total
from mmproof.machine.slab import Pruned, Shrunk, SlabCache, SlabState
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.interface import Fate, Kind, Pressure, Unused

Slot = Annotated[int, Range(0, 2**16)]


class CacheSettings(NamedTuple):
    kind: Kind
    per_slab: Annotated[int, Range(1, 64)]


CacheStep = Step[CacheSettings, SlabState]


class OneCache(Model[SlabBalancing, CacheSettings, SlabState]):
    """One cache whose objects are made, held and let go in any order, under any page reclaim."""

    settings_type = CacheSettings
    symbolic = False

    @override
    def initial(self) -> SlabState:
        return SlabState()

    def thaw(self, state: SlabState) -> SlabCache:
        return SlabCache(self.policy, self.settings.kind, self.settings.per_slab, state)

    @action
    def allocate(self, state: SlabState) -> Outcome[SlabState]:
        cache = self.thaw(state)
        cache.allocate()
        return Outcome(cache.freeze())

    @action
    def release(
        self, state: SlabState, slot: Slot, referenced: bool = False, busy: bool = False
    ) -> Outcome[SlabState]:
        assume(slot in state.held)
        cache = self.thaw(state)
        cache.release(slot, Unused(referenced, busy))
        return Outcome(cache.freeze())

    @action
    def hold(self, state: SlabState, slot: Slot) -> Outcome[SlabState]:
        assume(slot in dict(state.unused))
        cache = self.thaw(state)
        cache.hold(slot)
        return Outcome(cache.freeze())

    @action
    def reclaim(
        self, state: SlabState, pages: Total, scanned: Scanned, gfp_fs: bool = True
    ) -> Outcome[SlabState]:
        cache = self.thaw(state)
        events = cache.shrink(Pressure(pages, scanned), gfp_fs)
        return Outcome(cache.freeze(), tuple(events))


def empty_slabs(step: CacheStep) -> frozenset[int]:
    return step.after.slabs - {slot // step.settings.per_slab for slot in step.after.objects}


@always(
    "slab.no-empty-slabs",
    OneCache,
    role="rule",
    source=f"{PATCH}: the changelog",
    fails_on=(SlabBalancing,),
)
def no_empty_slabs(policy: SlabBalancing, step: CacheStep) -> bool:
    """A cache never holds on to an empty slab."""
    return not empty_slabs(step)


@always(
    "slab.one-empty-slab-at-most",
    OneCache,
    role="rule",
    source="The true form of slab.no-empty-slabs",
)
def one_empty_slab_at_most(policy: SlabBalancing, step: CacheStep) -> bool:
    """A cache holds on to at most one empty slab, and pruning never leaves it without room."""
    freed = any(each.fate == Fate.FREE for each in step.each(Pruned))
    return len(empty_slabs(step)) <= 1 and (bool(step.after.partial) or not freed)


@always("slab.objects-keep-their-slab", OneCache, source=f"{PATCH}: kmem_cache_free_one")
def objects_keep_their_slab(policy: SlabBalancing, step: CacheStep) -> bool:
    """No slab is destroyed while it holds an object."""
    return {slot // step.settings.per_slab for slot in step.after.objects} <= step.after.slabs


@always("slab.pruning-keeps-to-its-count", OneCache, source=f"{PATCH}: the pruners' loops")
def pruning_keeps_to_its_count(policy: SlabBalancing, step: CacheStep) -> bool:
    """A pruner frees no held object, and no more objects than it was asked to scan."""
    assume(step.each(Shrunk), "The cache is shrunk.")
    freed = step.before.objects - step.after.objects
    return not freed & step.before.held and len(freed) <= step.each(Shrunk)[0].asked


@always(
    "slab.wanted-objects-are-spared", OneCache, role="rule", source=f"{PATCH}: the pruners' loops"
)
def wanted_objects_are_spared(policy: SlabBalancing, step: CacheStep) -> bool:
    """A pruner frees the objects that it meets, except a referenced dentry or a busy inode."""
    assume(step.each(Pruned), "The pruner meets an object.")
    return all((each.fate == Fate.FREE) != is_wanted(each) for each in step.each(Pruned))


def is_wanted(pruned: Pruned) -> bool:
    spared_by = {Kind.DENTRY: pruned.found.referenced, Kind.INODE: pruned.found.busy}
    return spared_by.get(pruned.kind, False)


def may_use_the_filesystem(step: CacheStep) -> bool:
    """Reclaim with __GFP_FS keeps running."""
    return any(each.gfp_fs for each in step.each(Shrunk))


@eventually(
    "slab.unused-objects-are-freed",
    OneCache,
    fair=(may_use_the_filesystem,),
    source=f"{PATCH}: a pruner is always asked for one object",
)
def unused_objects_are_freed(policy: SlabBalancing, step: CacheStep) -> tuple[str, ...]:
    """An object that is never used again is freed in the end, however light the pressure."""
    assume(
        step.settings.kind != Kind.INODE or not any(it.busy for _, it in step.before.unused),
        "No inode is busy.",
    )
    waiting = dict(step.before.unused).keys() & dict(step.after.unused).keys()
    return tuple(f"object {slot}" for slot in waiting)
