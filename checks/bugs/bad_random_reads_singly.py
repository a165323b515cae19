"""Advice RANDOM zeroes the maximum, so a long read goes to the disk page by page.

Refuted by readahead.ios-in-proportion-to-read.
"""

from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.readahead.linux_6_1 import Linux61


class Patched(Linux61):
    def generic_fadvise(self, ra, pattern, device_pages):
        if pattern == Pattern.RANDOM:
            return ra._replace(ra_pages=0)
        return super().generic_fadvise(ra, pattern, device_pages)
