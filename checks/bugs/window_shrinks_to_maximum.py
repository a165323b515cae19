"""A mark cuts a window that is above the maximum back to it, and its folios with it.

Fixed by "mm/readahead: fix large folio support in async readahead", Yafang Shao, November 2024.
Refuted by readahead.folio-windows-monotone.
"""

from mmproof.cint import u64
from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.readahead.linux_6_12 import Linux612


class WindowShrinks(Linux612):
    def next_window(self, ra, maximum):
        size = self.get_next_ra_size(ra.size, maximum)
        return Batch(Reason.SEQUENTIAL_NEXT, u64(ra.start + ra.size), size, size)
