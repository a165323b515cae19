"""Each small read of one folio is a use of it, so a single pass in small pieces activates it.

Fixed by "filemap: Correct the conditions for marking a folio as accessed", Matthew Wilcox,
June 2022. That was for large folios; here the folio is one page.
Refuted by replacement.one-access-counts-once.
"""

from mmproof.policies.twolist.linux_6_12 import Workingset


class EveryReadIsAccess(Workingset):
    def read_is_access(self, same_page):
        return True
