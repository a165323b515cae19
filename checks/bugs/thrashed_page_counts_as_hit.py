"""Pages that keep being evicted count as hits, so read-around goes on while memory thrashes.

Fixed by "mm/filemap: don't decrease mmap_miss when folio has workingset flag", Liu Shixin,
March 2024.
No promise is broken: none runs faults with fault-around while memory is short.
"""

from mmproof.policies.readahead.linux_6_12 import Linux612


class ThrashedPageIsHit(Linux612):
    def is_mmap_hit(self, *, is_faulting, was_mapped, is_workingset, is_retry):
        return super().is_mmap_hit(
            is_faulting=is_faulting, was_mapped=was_mapped, is_workingset=False, is_retry=is_retry
        )
