"""A retried fault finds the page that it has just read, and cancels its own miss.

Fixed by 45cac65b0fcd, "readahead: fault retry breaks mmap file read random detection",
October 2012.
Refuted by readahead.read-around-gives-up.
"""

from mmproof.policies.readahead.linux_6_12 import Linux612


class RetryCountsAsHit(Linux612):
    def retry_fault(self, ra):
        return self.count_mmap_hits(ra, 1)
