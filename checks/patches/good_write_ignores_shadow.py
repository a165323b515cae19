"""A page that comes back to be written is not activated by its shadow.

From "mm: workingset: only do workingset activations on reads", Rik van Riel, April 2016.
"""

from mmproof.policies.twolist.linux_6_12 import Workingset


class Patched(Workingset):
    def write_is_refault(self):
        return False
