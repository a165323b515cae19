"""Refaults do not lift the active list's protection, so a stale working set keeps its room.

Fixed by "mm: vmscan: fix IO/refault regression in cache workingset transition", Johannes Weiner,
April 2017.
Refuted by twolist.use-once-rule-yields-to-refaults.
"""

from mmproof.policies.twolist.linux_6_12 import Workingset


class DeafToRefaults(Workingset):
    def may_deactivate(self, inactive_is_low, is_refaulting, is_forced):
        return inactive_is_low or is_forced
