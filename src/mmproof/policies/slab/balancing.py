"""Slab reclaim balancing (Ed Tomlinson and Andrew Morton, 25 September 2002).

A cached object is taken to save one disk seek, as a cached page does. So each cache has the same
share of its objects scanned as the LRU lists have of their pages.
"""

from mmproof.cint import divide, i32
from mmproof.policies.base import Policy
from mmproof.policies.slab.interface import Fate, Kind, Pressure, Shelf, Unused


class SlabBalancing(Policy):
    """The patch as posted: one ratio for all caches, and no memory of work left undone."""

    name = "slab@2002"

    def max_scan(self, nr_inactive: int, priority: int, to_reclaim: int) -> int:
        """A zone's scan budget. It is what counts as scanned, even if reclaim stops early."""
        return max(nr_inactive >> priority, to_reclaim * 2)

    def counts_twice(self, mapped: bool, in_swap_cache: bool) -> bool:
        """Evicting such a page costs two seeks, so it doubles its share of the pressure."""
        return mapped or in_swap_cache

    def ratio(self, pressure: Pressure) -> int:
        """One object in this many is scanned."""
        scanned = i32(pressure.total_scanned + pressure.nr_mapped + 1)
        return i32(divide(pressure.pages, scanned) + 1)

    def entries(self, objects: int, ratio: int) -> int:
        """The share is of all objects, although only unused ones can be pruned."""
        return i32(divide(objects, ratio) + 1)

    def may_prune(self, kind: Kind, gfp_fs: bool) -> bool:
        """Freeing a dentry or an inode can enter the filesystem, which may be the allocator."""
        return gfp_fs or kind == Kind.DQUOT

    def shrink_cache_memory(
        self, kind: Kind, objects: int, pressure: Pressure, gfp_fs: bool
    ) -> int:
        """shrink_dcache_memory() and its two siblings: the count that the pruner is given."""
        entries = self.entries(objects, self.ratio(pressure))
        return entries if self.may_prune(kind, gfp_fs) else 0

    def prune(self, kind: Kind, found: Unused) -> Fate:
        """One turn of the loop in prune_dcache(), prune_icache() or prune_dqcache()."""
        if kind == Kind.DENTRY and found.referenced:
            return Fate.ROTATE
        if kind == Kind.INODE and found.busy:
            return Fate.SKIP
        return Fate.FREE

    def kmem_cache_free_one(self, in_use: int, other_partial_slabs: int) -> Shelf:
        """An empty slab is freed at once, unless the next allocation would have to make one."""
        if in_use == 0 and other_partial_slabs > 0:
            return Shelf.DESTROYED
        return Shelf.PARTIAL
