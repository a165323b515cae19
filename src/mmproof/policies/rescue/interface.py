"""What thrashing protection sees of the page cache, and what it answers."""

from enum import IntEnum
from typing import NamedTuple, Protocol

from mmproof.cint import U32, U64


class Level(IntEnum):
    """The kernel's page_refcnt(): a page's activate and referenced flags as one number."""

    UNREAD = 0
    REFERENCED = 1
    ACTIVATE = 2
    BOTH = 3


class Cached(NamedTuple):
    """What a look-up in a file's page tree finds."""

    level: Level
    active: bool


class Scanned(NamedTuple):
    """A page of the batch that reclaim has taken off the inactive list."""

    file: int
    offset: U64
    level: Level
    ordinary: bool = True
    """It belongs to a file, and is neither anonymous nor in the swap cache."""


Pages = tuple[Scanned, ...]
"""In scan order, oldest first. That need not be the order of their offsets."""


class Cache(Protocol):
    def find_page(self, file: int, offset: int) -> Cached | None: ...


class Decision(NamedTuple):
    """The last word on one page of a batch."""

    saved: bool
    stamp: U32
