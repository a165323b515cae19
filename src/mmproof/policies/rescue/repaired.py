"""rescue@repaired: a page is saved again only if its file has been read since the last time.

This repair is mmproof's own. It was never in the kernel.
"""

from typing_extensions import override

from mmproof.cint import u32
from mmproof.policies.rescue.interface import Cached, Decision, Level
from mmproof.policies.rescue.posted import Rescue


class Repaired(Rescue):
    """Thrashing protection with a progress stamp, so that no page is pinned."""

    name = "rescue@repaired"
    fixes = ("rescue.no-page-pinned", "rescue.rank-falls")

    @override
    def first_stamp(self, progress: int) -> int:
        return u32(progress - 1)

    @override
    def count_progress(self, progress: int, accessed: Cached) -> int:
        """Progress is an access that raises the level of an inactive page."""
        if accessed.active or accessed.level == Level.BOTH:
            return progress
        return u32(progress + 1)

    @override
    def decide(self, picked: bool, stamp: int, progress: int) -> Decision:
        if picked and stamp != progress:
            return Decision(True, progress)
        return Decision(False, stamp)
