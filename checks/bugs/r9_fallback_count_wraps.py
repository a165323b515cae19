"""The first repair of the fallback, 7c877586da31, takes the pages done off a size that has shrunk.

Fixed by d5ea5e5e50df, "readahead: properly shorten readahead when falling back to
do_page_cache_ra()", December 2024.
Refuted by readahead.io-stays-in-window.
"""

from mmproof.cint import u64
from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.readahead.linux_6_18 import Linux618


class FallbackCountWraps(Linux618):
    def fall_back(self, cache, window, index):
        done = index - window.start
        size = window.size - done  # As when the filesystem reads none of what was inserted.
        rest = Batch(Reason.REMAINDER, index, u64(size - done), window.lookahead)
        self.do_page_cache_readahead(cache, rest)
