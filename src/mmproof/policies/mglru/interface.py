"""What the multigenerational LRU is told, and what it answers."""

from enum import IntEnum
from typing import Annotated, NamedTuple

from mmproof.cint import INT_MAX, U32, U64, Range
from mmproof.policies.replacement import SWAP_CLUSTER_MAX

MIN_NR_GENS = 2
MAX_SWAPPINESS = 200

TierCount = Annotated[int, Range(2, 5)]
Swappiness = Annotated[int, Range(0, MAX_SWAPPINESS)]
Gain = Annotated[int, Range(0, MAX_SWAPPINESS)]


class Config(NamedTuple):
    """The kernel's build options and tunables, and two constants that small models scale down."""

    tiers: TierCount = 4
    gens: Annotated[int, Range(4, 31)] = 7
    full_stats: bool = False
    """Whether each generation has counters of its own."""
    swappiness: Swappiness = 60
    batch: Annotated[int, Range(1, INT_MAX)] = SWAP_CLUSTER_MAX
    """The most pages that are taken for eviction at once."""
    min_refaults: Annotated[int, Range(1, INT_MAX)] = SWAP_CLUSTER_MAX
    """The fewest refaults that the controller takes as evidence."""

    @property
    def usage_width(self) -> int:
        return self.tiers - 2

    @property
    def max_usage(self) -> int:
        return (1 << self.usage_width) - 1

    @property
    def stat_gens(self) -> int:
        return self.gens if self.full_stats else 1


class LruType(IntEnum):
    ANON = 0
    FILE = 1


class Flags(NamedTuple):
    """The bits of a page that count its accesses through file descriptors."""

    referenced: bool = False
    workingset: bool = False
    usage: Annotated[int, Range(0, 7)] = 0


BLANK = Flags()


class Page(NamedTuple):
    """What stays the same while a page is in memory."""

    type: LruType = LruType.FILE
    nr_pages: Annotated[int, Range(1, 512)] = 1
    node: Annotated[int, Range(0, 63)] = 0
    memcg: Annotated[int, Range(0, 65535)] = 0


class Charge(NamedTuple):
    """Which counter grows, and by how much."""

    hist: int
    type: LruType
    tier: int
    pages: int


class Eviction(NamedTuple):
    shadow: int
    charge: Charge


class Refault(NamedTuple):
    """What becomes of a page that is read back over a shadow entry."""

    counted: bool
    """Whether the workingset_refault statistic grows."""
    charge: Charge
    """What the controller is told: no pages, if it is to ignore the refault."""
    restored: bool = False
    flags: Flags = BLANK


class Counters(NamedTuple):
    """What has happened to one tier while one generation was the oldest."""

    refaulted: U64 = 0
    evicted: U64 = 0
    protected: U64 = 0
    """Always 0 in tier 0, for which the kernel has no such counter."""


class Average(NamedTuple):
    """One tier's moving average over the retired generations."""

    refaulted: U64 = 0
    total: U64 = 0


class Feedback(NamedTuple):
    """All that the controller knows of one type."""

    min_seq: U64
    averages: tuple[Average, ...]
    """By tier."""
    history: tuple[tuple[Counters, ...], ...]
    """By history slot, then by tier."""


class Position(NamedTuple):
    """A refault rate, as the controller compares it."""

    refaulted: U64
    total: U64
    gain: Gain


class Choice(NamedTuple):
    type: LruType
    tier: int
    """The highest that may be evicted."""


class Sorting(IntEnum):
    """What eviction does with a page at the old end of the oldest generation."""

    ISOLATE = 0
    PROTECT = 1
    """Up one generation, because its tier refaults too often."""
    WAIT_FOR_WRITEBACK = 2
    """Up one generation, uncounted."""


class Census(NamedTuple):
    """The generations of the types that can be evicted."""

    gens: Annotated[int, Range(MIN_NR_GENS, 31)]
    total: U32
    young: U32
    """The pages in the youngest."""
    old: U32
    """The pages in the youngest that is not active."""


class Survivor(NamedTuple):
    """A page that was taken for eviction, and is still there after its verdict."""

    used: bool
    """Whether it was found accessed or referenced."""
    mapped: bool
    unwritten: bool
    """Whether it is dirty or under writeback."""


class PutBack(IntEnum):
    """What becomes of a survivor."""

    YOUNGEST = 0
    AWAIT_WRITE = 1
    """To an active generation, until the end of its write rotates it."""
    RETRY = 2
    """Another verdict, before it goes back."""
