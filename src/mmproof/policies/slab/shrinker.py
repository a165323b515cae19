"""shrink_slab() at the end of 2011: shrinkers work in batches, and owe what they skip."""

from typing import Annotated, NamedTuple

from mmproof.cint import INT_MAX, U64, Range, i64, u32, u64
from mmproof.policies.base import Policy
from mmproof.policies.replacement import SWAP_CLUSTER_MAX

DEFAULT_SEEKS = 2
SHRINK_BATCH = 128

Answer = Annotated[int, Range(-1, INT_MAX)]
"""What a shrinker says when it is asked for its size. It says -1 if it cannot work now."""


class Work(NamedTuple):
    scanned: U64
    deferred: U64
    """Left in `shrinker->nr` for a later call."""


class Shrinker(Policy):
    """The share of 2002, with each cache's cost in seeks, and with the fixes of that year."""

    name = "slab@2011"

    def shrink_slab(
        self, deferred: int, answer: int, nr_pages_scanned: int, lru_pages: int, refuses: bool
    ) -> Work:
        """One shrinker's turn. One that `refuses` gives its size, but scans nothing."""
        max_pass = self.max_pass(answer)
        if max_pass <= 0:
            return Work(0, deferred)
        delta = self.delta(max_pass, nr_pages_scanned or SWAP_CLUSTER_MAX, lru_pages)
        total_scan = i64(deferred + delta)
        if total_scan < 0:
            total_scan = max_pass
        total_scan = min(self.limit_wind_up(total_scan, delta, max_pass), 2 * max_pass)
        left = total_scan if refuses or answer < 0 else total_scan % SHRINK_BATCH
        return Work(total_scan - left, left)

    def max_pass(self, answer: int) -> int:
        """The size of the cache, as a signed number."""
        return answer

    def delta(self, max_pass: int, nr_pages_scanned: int, lru_pages: int) -> int:
        """This call's share. do_div() takes a divisor of 32 bits."""
        weight = u64(4 * nr_pages_scanned) // DEFAULT_SEEKS
        return u64(weight * max_pass) // u32(lru_pages + 1)

    def limit_wind_up(self, total_scan: int, delta: int, max_pass: int) -> int:
        """A light call does not pay a large debt all at once."""
        return min(total_scan, max_pass // 2) if delta < max_pass // 4 else total_scan
