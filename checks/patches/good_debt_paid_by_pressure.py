"""A call pays off the share of the debt that it has scanned of the pages.

From "mm: vmscan: shrink deferred objects proportional to priority", March 2021. The share of
the pages stands in for the priority, which this version is not told.
"""

from mmproof.policies.replacement import SWAP_CLUSTER_MAX
from mmproof.policies.slab.shrinker import SHRINK_BATCH, Shrinker, Work


class Patched(Shrinker):
    def shrink_slab(self, deferred, answer, nr_pages_scanned, lru_pages, refuses):
        if answer <= 0:
            return Work(0, deferred)
        pressure = nr_pages_scanned or SWAP_CLUSTER_MAX
        delta = self.delta(answer, pressure, lru_pages)
        due = deferred * min(pressure, lru_pages + 1) // (lru_pages + 1)
        budget = min(due + delta, 2 * answer)
        scanned = 0 if refuses else budget - budget % SHRINK_BATCH
        if not refuses and budget - scanned >= answer:
            scanned = budget
        return Work(scanned, min(max(deferred + delta - scanned, 0), 2 * answer))
