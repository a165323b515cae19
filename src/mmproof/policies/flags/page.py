"""The flags of one page."""

from typing import NamedTuple


class PageFlags(NamedTuple):
    """A *mark* is PG_readahead set by readahead. A *request* is PG_reclaim set by pageout.

    `mark` and `request` are what two separate bits hold. A version that shares one bit goes on
    updating them, as a record of what the bit stands for, but decides by `bit` alone.
    """

    locked: bool = False
    dirty: bool = False
    writeback: bool = False
    lru: bool = False
    active: bool = False
    mark: bool = False
    request: bool = False
    bit: bool = False
