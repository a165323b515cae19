"""The refault statistic grows only if the shadow is from the current oldest generation.

Fixed by 3af0191a594d, "Multi-gen LRU: fix workingset accounting", May 2023.
Refuted by replacement.refault-is-counted-once.
"""

from mmproof.policies.mglru.linux_6_12 import Mglru612


class LateRefaultUncounted(Mglru612):
    def counts_old_refaults(self):
        return False
