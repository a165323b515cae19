"""After large folios meet a cached page, the fallback asks for the whole window's size again.

Fixed by d5ea5e5e50df, "readahead: properly shorten readahead when falling back to
do_page_cache_ra()", December 2024.
Refuted by readahead.io-stays-in-window.
"""

from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.readahead.linux_6_18 import Linux618


class FallbackOvershoots(Linux618):
    def fall_back(self, cache, window, index):
        rest = Batch(Reason.REMAINDER, index, window.size, window.lookahead)
        self.do_page_cache_readahead(cache, rest)
