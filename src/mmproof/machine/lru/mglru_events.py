"""What the generations report, beside the arrivals and evictions that all memory reports."""

from enum import IntEnum
from typing import NamedTuple

from mmproof.machine.events import PageId
from mmproof.policies.mglru.interface import LruType, Refault


class Cause(IntEnum):
    """Why a page moves to a younger generation."""

    AGING = 0
    ACCESSED = 1
    """Eviction found an accessed bit."""
    PROTECTED = 2
    WRITEBACK = 3
    SPARED = 4
    NO_ROOM = 5
    """Its generation had to retire so that a new one could open."""
    NEARBY = 6
    """Its accessed bit lay near one that eviction found."""
    WRITING = 7
    """Eviction has started to write it."""
    BUSY = 8
    """Eviction could not free it."""


class Moved(NamedTuple):
    page: PageId
    cause: Cause
    tier: int
    """Before the move."""


class Refaulted(NamedTuple):
    page: PageId
    outcome: Refault


class Aged(NamedTuple):
    """Aging has seen every page table, and has opened a generation."""


class Retired(NamedTuple):
    type: LruType
