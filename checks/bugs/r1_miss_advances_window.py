"""A miss at the mark's position advances the window, past the page that is wanted.

Fixed by 8051b82a0be0, "readahead: make sure sync readahead reads needed page", June 2024.
Refuted by readahead.miss-reads-missed-page.
"""

from mmproof.policies.readahead.linux_6_12 import Linux612


class MissAdvancesWindow(Linux612):
    def on_miss(self, tree, ra, index, request_size, maximum):
        if self.is_expected(ra, index):
            return self.next_window(ra, maximum)
        return super().on_miss(tree, ra, index, request_size, maximum)
