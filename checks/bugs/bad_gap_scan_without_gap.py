"""A gap scan that finds no gap answers with the last page that it looked at.

Refuted by readahead.cached-stretch-costs-no-io.
"""

from mmproof.policies.readahead.linux_6_12 import Linux612


class Patched(Linux612):
    def page_cache_next_miss(self, tree, index, max_scan):
        return min(super().page_cache_next_miss(tree, index, max_scan), index + max_scan - 1)
