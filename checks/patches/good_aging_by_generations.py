"""Aging is due at three generations, however the pages are spread over them.

From "mm/mglru: rework aging feedback", as it stands in Linux 6.18.
"""

from mmproof.policies.mglru.interface import MIN_NR_GENS
from mmproof.policies.mglru.linux_6_12 import Mglru612


class Patched(Mglru612):
    def should_run_aging(self, census):
        return census.gens <= MIN_NR_GENS + 1
