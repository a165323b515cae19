"""A mark that the window does not explain gets a guessed window, which may be all cached.

Fixed by "readahead: basic support of interleaved reads", Fengguang Wu, October 2007.
Refuted by readahead.shared-scan-never-stalls.
"""

from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.readahead.linux_6_1 import Linux61


class StrayMarkGuesses(Linux61):
    def recovered_window(self, index, gap, request_size, maximum):
        size = min(4 * self.get_init_ra_size(request_size, maximum), maximum)
        return Batch(Reason.LOOKAHEAD_WITHOUT_STATE, index + 1, size, size)
