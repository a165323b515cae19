"""A page that is written twice is activated, and pushes out pages that are read.

Fixed by "mm: filemap: only do access activations on reads", Johannes Weiner, April 2016.
Refuted by replacement.rewriting-earns-no-protection.
"""

from mmproof.policies.twolist.linux_6_12 import Workingset


class WritesActivate(Workingset):
    def write_is_access(self):
        return True
