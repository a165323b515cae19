"""A window that a miss starts is made of single pages.

From "mm/readahead: Honour new_order in page_cache_ra_order()", Ryan Roberts, June 2025.
"""

from mmproof.policies.readahead.linux_6_12 import Linux612


class Patched(Linux612):
    def submit(self, cache, ra, window):
        return self.page_cache_ra_order(cache, ra, window, order=0)
