"""A window that would mark its own first page takes in the next one, whatever the maximum.

Fixed by dc30b96ab6d5, "readahead: stricter check for bdi io_pages", 2018.
Refuted by readahead.bounded-by-ceiling.
"""

from mmproof.policies.readahead.linux_6_1 import Linux61


class MergedWindowUnbounded(Linux61):
    def merged(self, window, index, maximum):
        if window.start != index or window.lookahead != window.size:
            return window
        more = self.get_next_ra_size(window.size, maximum)
        return window._replace(size=window.size + more, lookahead=more)
