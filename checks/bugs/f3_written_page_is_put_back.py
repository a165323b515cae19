"""A page whose write ends while it is isolated goes back far from eviction, although it is clean.

Fixed by 359a5e1416ca, "mm: multi-gen LRU: retry folios written back while isolated",
November 2022.
Refuted by replacement.written-page-goes-next.
"""

from mmproof.policies.mglru.linux_6_12 import Mglru612


class WrittenPageIsPutBack(Mglru612):
    def retries(self, survivor, is_retry):
        return False
