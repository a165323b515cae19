"""What slab balancing is told, and what it answers."""

from enum import IntEnum
from typing import Annotated, NamedTuple

from mmproof.cint import INT_MAX, Range

Amount = Annotated[int, Range(0, INT_MAX)]


class Kind(IntEnum):
    """The caches that reclaim can shrink."""

    DENTRY = 0
    INODE = 1
    DQUOT = 2


class Pressure(NamedTuple):
    """What one priority level of page reclaim has done."""

    pages: Amount
    """On the active and inactive lists."""
    total_scanned: Amount
    nr_mapped: Amount = 0
    """The scanned pages that count twice."""


class Unused(NamedTuple):
    """An object that nobody holds, as a pruner finds it."""

    referenced: bool = False
    busy: bool = False
    """Locked, or with buffers attached."""


class Fate(IntEnum):
    """What a pruner does with an object. Each uses up one of the objects that it may scan."""

    FREE = 0
    ROTATE = 1
    """It loses its referenced flag and goes to the young end."""
    SKIP = 2


class Shelf(IntEnum):
    """Where a slab goes when one of its objects has been freed."""

    PARTIAL = 0
    DESTROYED = 1
