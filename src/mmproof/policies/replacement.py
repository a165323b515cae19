"""What all replacement policies are told about a page."""

from enum import IntEnum
from typing import Annotated, NamedTuple

from mmproof.cint import INT_MAX, Range
from mmproof.policies.base import Policy


class Backing(IntEnum):
    """Where a page goes when it is evicted."""

    FILE = 0
    ANONYMOUS = 1
    SHARED_MEMORY = 2
    """tmpfs, or a shared anonymous mapping: backed by swap, but not anonymous."""


def is_anonymous(backing: Backing) -> bool:
    return backing == Backing.ANONYMOUS


def is_swap_backed(backing: Backing) -> bool:
    return backing != Backing.FILE


class Advice(IntEnum):
    """What madvise() has said of a mapping."""

    NORMAL = 0
    SEQUENTIAL = 1
    RANDOM = 2


class Arrival(IntEnum):
    """What brings a page into memory."""

    READ = 0
    """read(), write(), or readahead on their behalf."""
    FAULT = 1
    SEQUENTIAL_FAULT = 2
    """A fault in a mapping that is advised sequential."""


class References(NamedTuple):
    """What a walk of a page's mappings finds."""

    accessed: Annotated[int, Range(0, INT_MAX)]
    """How many of them had the accessed bit set."""
    executable: bool
    """Whether one of those is executable."""


class Replacement(Policy):
    """A policy that chooses which pages to evict."""
