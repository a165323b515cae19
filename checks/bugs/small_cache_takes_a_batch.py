"""However light the pressure, a cache is charged a batch, so small ones are soon emptied.

Fixed by 'Revert "mm: slowly shrink slabs with a relatively small number of objects"',
Dave Chinner, January 2019.
Refuted by slab.scan-is-in-proportion.
"""

from mmproof.policies.slab.shrinker import SHRINK_BATCH, Shrinker


class MinimalPressure(Shrinker):
    def delta(self, max_pass, nr_pages_scanned, lru_pages):
        share = super().delta(max_pass, nr_pages_scanned, lru_pages)
        return max(share, min(max_pass, SHRINK_BATCH))
