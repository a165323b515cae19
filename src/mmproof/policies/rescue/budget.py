"""rescue@budget: a page is saved at most 7 times while it is cached, whatever is read.

This repair is mmproof's own. It was never in the kernel. Its price is that a live page is lost if
its reader takes more than eight trips round the inactive list to reach it.
"""

from typing import ClassVar

from typing_extensions import override

from mmproof.policies.rescue.interface import Decision
from mmproof.policies.rescue.posted import Rescue


class Budget(Rescue):
    """Thrashing protection with a budget of saves, so that no page is ever pinned."""

    name = "rescue@budget"
    fixes = ("rescue.no-page-pinned", "rescue.no-page-pinned-ever")

    budget: ClassVar[int] = 7

    @override
    def decide(self, picked: bool, stamp: int, progress: int) -> Decision:
        """The stamp counts the page's saves. It starts at 0, and nothing resets it."""
        if picked and stamp < self.budget:
            return Decision(True, stamp + 1)
        return Decision(False, stamp)
