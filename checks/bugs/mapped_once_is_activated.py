"""A mapped page is activated on its first use, so a scan through a mapping floods the list.

Fixed by "vmscan: detect mapped file pages used only once", Johannes Weiner, March 2010.
Refuted by replacement.working-set-survives-mapped-stream.
"""

from mmproof.policies.twolist.linux_6_12 import Workingset


class OneUseActivates(Workingset):
    def activates_at_once(self, backing, references):
        return True
