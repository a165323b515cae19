"""An inactive executable page with one reference only gets another inactive round.

Fixed by c909e99364c8, "vmscan: activate executable pages after first usage", August 2011.
Refuted by twolist.cached-within-i-plus-a.
"""

from mmproof.policies.twolist.linux_6_12 import Workingset


class CodeNeedsTwoUses(Workingset):
    def activates_at_once(self, backing, references):
        return False
