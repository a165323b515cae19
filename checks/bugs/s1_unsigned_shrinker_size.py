"""A shrinker's answer of -1 becomes the largest unsigned size, and leaves a debt of 2^54.

Fixed by 635697c663f3, "vmscan: fix initial shrinker size handling", August 2011.
Refuted by slab.debt-is-bounded.
"""

from mmproof.cint import u64
from mmproof.policies.slab.shrinker import Shrinker


class UnsignedSize(Shrinker):
    def max_pass(self, answer):
        return u64(answer)
