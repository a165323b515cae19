"""A page that many processes have used gets no more credit than one that was used once.

Fixed by "vmscan: promote shared file mapped pages", Konstantin Khlebnikov, August 2011.
Refuted by replacement.working-set-survives-mapped-stream.
"""

from mmproof.policies.twolist.linux_6_12 import Workingset


class CountsOneMapping(Workingset):
    def folio_check_references(self, backing, referenced, references):
        one = references._replace(accessed=min(references.accessed, 1))
        return super().folio_check_references(backing, referenced, one)
