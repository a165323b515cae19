"""do_shrink_slab() in Linux 6.12: the priority sets the share, and each cgroup has its own debt.

Linux 6.1 has the same function. Nothing in it wraps while a cache has fewer than 2^60 objects.
"""

from typing_extensions import override

from mmproof.policies.replacement import DEF_PRIORITY
from mmproof.policies.slab.shrinker import DEFAULT_SEEKS, SHRINK_BATCH, Shrinker, Work

NO_MEMCG = 0


def priority_of(nr_pages_scanned: int, lru_pages: int) -> int:
    """The lightest pass that can scan so many pages. One at priority p scans `lru_pages >> p`."""
    for priority in range(DEF_PRIORITY, 0, -1):
        if nr_pages_scanned <= lru_pages >> priority:
            return priority
    return 0


class Shrinker612(Shrinker):
    """A shrinker is told the priority of reclaim, and no longer how many pages were scanned."""

    name = "slab@6.12"
    breaks = (
        "slab.scan-is-in-proportion",
        "slab.large-debt-is-paid",
        "slab.light-call-spares-half",
        "slab.work-comes-in-batches",
        "slab.work-follows-real-objects",
        "slab.work-is-conserved",
    )
    fixes = ("slab.any-memory-size-works", "slab.small-cache-is-scanned")

    def do_shrink_slab(
        self,
        nr_deferred: int,
        freeable: int,
        priority: int,
        refuses: bool = False,
        seeks: int = DEFAULT_SEEKS,
        batch: int = SHRINK_BATCH,
    ) -> Work:
        """One shrinker's turn in one cgroup. One that `refuses` answers SHRINK_STOP at once."""
        if freeable == 0:
            return Work(0, nr_deferred)
        delta = self.new_work(freeable, priority, seeks)
        total_scan = min((nr_deferred >> priority) + delta, 2 * freeable)
        scanned = 0 if refuses else self.in_batches(total_scan, freeable, batch or SHRINK_BATCH)
        return Work(scanned, min(max(nr_deferred + delta - scanned, 0), 2 * freeable))

    def new_work(self, freeable: int, priority: int, seeks: int) -> int:
        """This call's share, `delta`. Objects that cost no I/O are halved at any priority."""
        return (freeable >> priority) * 4 // seeks if seeks else freeable // 2

    def in_batches(self, total_scan: int, freeable: int, batch: int) -> int:
        """What the loop scans: whole batches, and the rest too if that covers the cache."""
        rest = total_scan % batch
        return total_scan if rest >= freeable else total_scan - rest

    def debt_owner(self, memcg: int, is_memcg_aware: bool) -> int:
        """Whose `nr_deferred` a call takes and puts back. NO_MEMCG is the shrinker's own."""
        return memcg if is_memcg_aware else NO_MEMCG

    @override
    def shrink_slab(
        self, deferred: int, answer: int, nr_pages_scanned: int, lru_pages: int, refuses: bool
    ) -> Work:
        """No part of Linux: only the claims that count pages come this way to do_shrink_slab().

        A shrinker that cannot give its size now says 0, where it used to say -1.
        """
        priority = priority_of(nr_pages_scanned, lru_pages)
        return self.do_shrink_slab(deferred, max(answer, 0), priority, refuses)
