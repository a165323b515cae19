"""A page read to the cap of its count is evicted like any other, and reads join the oldest.

Fixed by "mm/mglru: fix underprotected page cache", Yu Zhao, December 2023.
Refuted by replacement.most-use-protects.
"""

from mmproof.policies.mglru.interface import Flags
from mmproof.policies.mglru.linux_6_12 import Mglru612


class Underprotected(Mglru612):
    def lru_gen_add_page(self, active, min_seq, max_seq):
        return max_seq if active else min_seq

    def sort_folio(self, config, flags, highest_tier, needs_flusher):
        return self.sort_page(flags, highest_tier, needs_flusher)

    def is_stall(self, config, saved, nonseq_fault):
        return nonseq_fault or saved.usage + saved.workingset > config.max_usage

    def restored_flags(self, config):
        return Flags(workingset=True)
