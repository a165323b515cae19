"""A mark inside a large folio is not seen as the window's own, so the stream is guessed anew.

Fixed by "mm/readahead: Fix readahead with large folios", Matthew Wilcox, April 2022.
Refuted by readahead.scan-never-stalls.
"""

from mmproof.cint import u64
from mmproof.policies.readahead.linux_6_12 import Linux612


class ExactMark(Linux612):
    def holds_the_mark(self, ra, index, folio):
        return index == u64(ra.start + ra.size - ra.async_size)
