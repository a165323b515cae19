"""What a two-list policy is told, and what it answers."""

from enum import IntEnum
from typing import Annotated, NamedTuple

from mmproof.cint import INT_MAX, U64, Range
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Backing, is_swap_backed

Count = Annotated[int, Range(0, 2**40)]
"""Up to 4 PiB of pages. No sum or product in these policies then wraps at 64 bits."""


class Lru(IntEnum):
    """The lists, in the order in which reclaim serves them."""

    INACTIVE_ANON = 0
    ACTIVE_ANON = 1
    INACTIVE_FILE = 2
    ACTIVE_FILE = 3


def is_file_lru(lru: Lru) -> bool:
    return lru >= Lru.INACTIVE_FILE


def is_active_lru(lru: Lru) -> bool:
    return lru == Lru.ACTIVE_ANON or lru == Lru.ACTIVE_FILE


def inactive_lru(lru: Lru) -> Lru:
    """The inactive list of the pair that `lru` is in."""
    return Lru.INACTIVE_FILE if is_file_lru(lru) else Lru.INACTIVE_ANON


def page_lru(backing: Backing, active: bool) -> Lru:
    """The "anonymous" lists hold all that is backed by swap, shared memory included."""
    if is_swap_backed(backing):
        return Lru.ACTIVE_ANON if active else Lru.INACTIVE_ANON
    return Lru.ACTIVE_FILE if active else Lru.INACTIVE_FILE


class Tuning(NamedTuple):
    cluster: Annotated[int, Range(1, INT_MAX)] = SWAP_CLUSTER_MAX
    """The pages in a batch. Small machines need small batches."""
    has_swap: bool = True
    swappiness: Annotated[int, Range(0, 100)] = 60
    inactive_ratio: Annotated[int, Range(1, 2**10)] = 1
    """Active pages allowed for each inactive one, in 2009 only if anonymous. 1 under 1 GiB."""


class Flags(NamedTuple):
    active: bool = False
    referenced: bool = False
    workingset: bool = False
    """It has been on an active list, and was deactivated. The kernels of 2009 lack this."""


class Page(NamedTuple):
    """A page that a scan has taken off its list."""

    backing: Backing
    flags: Flags
    in_use: bool
    """`page_mapping_inuse`: it is mapped, or somebody maps its file."""
    dirty: bool


class Verdict(NamedTuple):
    flags: Flags
    """What the page goes back with. `active` says on which list."""
    evict: bool = False
    rotated: bool = False
    """Whether it counts as a sign that its pair of lists is worth keeping."""


class ReclaimStat(NamedTuple):
    """The recent history of one pair of lists."""

    scanned: Count = 0
    rotated: Count = 0


class ByCost(NamedTuple):
    """The percentages of 2009, as `twolist@6.12` returns them. Left as they are, they mean that
    `get_scan_count` decides."""

    anon: int
    file: int


class Costs(NamedTuple):
    """What reclaim of each type has recently cost, in pages scanned in vain."""

    anon: Count = 0
    file: Count = 0


class Balance(NamedTuple):
    """A pass scans these fractions of `whole` of what it would scan of each type alone."""

    anon: int
    file: int
    whole: int


class Quota(NamedTuple):
    now: int
    saved: int
    """Put off until there is a whole batch."""


class Shadow(NamedTuple):
    """What an evicted page leaves in its place."""

    eviction: U64
    """The clock, before the eviction's own tick."""
    workingset: bool
