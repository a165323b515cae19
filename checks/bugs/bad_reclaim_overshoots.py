"""Each attempt of memory.reclaim aims at all that is still owed.

Refuted by replacement.overshoot-is-bounded.
"""

from mmproof.policies.twolist.linux_6_12 import Workingset


class Patched(Workingset):
    def nr_to_reclaim(self, owed, cluster):
        return max(owed, cluster)
