"""What a run assumes where Linux depends on time, and which assumptions can matter to it."""

from typing import NamedTuple

from mmproof.machine.timing import Timing

TWO_SECONDS = 2**18
"""In pages, at 512 MiB a second. A cgroup's counts are published that often."""
TLB_ENTRIES = 1536
"""The second-level TLB of many x86 processors."""


class Assumption(NamedTuple):
    timing: Timing
    meaning: str
    """To follow "if"."""


PROMPT = "prompt"
TIMINGS = {
    PROMPT: Assumption(Timing(0, 0, 0), "counts and writeback keep up"),
    "stale-counts": Assumption(
        Timing(TWO_SECONDS, 0, 0),
        "reclaim and the dirty limits steer by counts that are up to two seconds old",
    ),
    "stale-tlb": Assumption(
        Timing(TWO_SECONDS, 0, 0, TLB_ENTRIES),
        "counts are old, and the TLB hides from reclaim the touches of a page that it has aged",
    ),
    "slow-writes": Assumption(
        Timing(TWO_SECONDS, 0, TWO_SECONDS // 500), "counts are old, and a write takes 4 ms"
    ),
}


def other_extremes(has_written: bool, has_mapped: bool, has_two_lists: bool) -> list[str]:
    """Those that can change a run in which pages were evicted."""
    matters = {
        "stale-counts": has_written or has_two_lists,
        "stale-tlb": has_mapped,
        "slow-writes": has_written,
    }
    return [name for name in matters if matters[name]]
