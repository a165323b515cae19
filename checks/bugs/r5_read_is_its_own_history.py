"""The previous position moves during a read, so a random read's second miss looks sequential.

Fixed by f04d16ee3afc, "mm/filemap.c: fix update prev_pos after one read request done", June 2023.
Refuted by readahead.cached-page-makes-no-stream.
"""

from mmproof.policies.readahead.linux_6_12 import Linux612


class ReadIsItsOwnHistory(Linux612):
    def update_prev_pos(self, ra, position, is_last):
        return ra._replace(prev_index=position)
