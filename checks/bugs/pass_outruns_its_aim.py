"""A pass that has met its aim goes on through its whole quota, unless it is the first.

Fixed by "mm: vmscan: fix extreme overreclaim and swap floods", Johannes Weiner. Upstream, the
pass went on only while both types had pages to scan; here it always does.
Refuted by replacement.overshoot-is-bounded.
"""

from mmproof.policies.replacement import DEF_PRIORITY
from mmproof.policies.twolist.linux_6_12 import Workingset


class PassGoesOn(Workingset):
    def ends_pass_early(self, reclaimed, aim, priority):
        return reclaimed >= aim and priority == DEF_PRIORITY
