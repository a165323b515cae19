"""A shrinker's work is not capped at twice its cache, and a sum that wraps becomes LONG_MAX.

Fixed by "shrinker->nr = LONG_MAX means deadlock for icache", Andrea Arcangeli, November 2005.
Refuted by slab.debt-is-bounded.
"""

from mmproof.cint import i64
from mmproof.policies.replacement import SWAP_CLUSTER_MAX
from mmproof.policies.slab.shrinker import SHRINK_BATCH, Shrinker, Work


class NoCap(Shrinker):
    def shrink_slab(self, deferred, answer, nr_pages_scanned, lru_pages, refuses):
        if answer <= 0:
            return Work(0, deferred)
        delta = self.delta(answer, nr_pages_scanned or SWAP_CLUSTER_MAX, lru_pages)
        owed = i64(deferred + delta)
        owed = self.limit_wind_up(owed if owed >= 0 else 2**63 - 1, delta, answer)
        left = owed if refuses else owed % SHRINK_BATCH
        return Work(owed - left, left)
