"""One cached page before a random read is taken for a stream, and earns a whole first window.

Fixed by "readahead: make context readahead more conservative", Fengguang Wu, August 2013.
Refuted by readahead.short-trail-costs-little.
"""

from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.readahead.linux_6_1 import Linux61


class EagerContext(Linux61):
    def try_context_readahead(self, index, history, request_size, maximum):
        if history == 0:
            return Batch(Reason.RANDOM, index, request_size)
        trail = 2 * history if history >= index else history
        size = self.get_init_ra_size(trail + request_size, maximum)
        return Batch(Reason.CONTEXT, index, size, lookahead=size)
