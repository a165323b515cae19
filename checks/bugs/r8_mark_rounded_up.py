"""The mark's position is rounded up to each folio's size, so a window gets two marks, or none.

Fixed by ab4443fe3ca6, "readahead: avoid multiple marked readahead pages", January 2024.
Refuted by readahead.scan-never-stalls.
"""

from mmproof.policies.readahead.linux_6_12 import Linux612


class MarkRoundedUp(Linux612):
    def mark_folios(self, cache, window, stop, order):
        mark = window.end - window.lookahead
        for size in (1, 2, 4, 8, 16, 32, 64, 128, 256, 512):
            start = -(-mark // size) * size
            if size <= 1 << order and window.start <= start < stop:
                folio = self.folio_at(window.start, stop, order, start)
                if folio == (start, start + size):
                    cache.mark(folio)
