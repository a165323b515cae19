"""What only the combined machine reports."""

from typing import NamedTuple

from mmproof.machine.memory.pages import PageId


class WriteStarted(NamedTuple):
    page: PageId
    by_reclaim: bool


class Rotated(NamedTuple):
    """Writeback has ended, and the page moves to the eviction end."""

    page: PageId
    requested: bool
    """Whether reclaim had really asked for that."""


class DataLost(NamedTuple):
    """A page was freed before its contents reached the disk."""

    page: PageId


class Rescued(NamedTuple):
    pages: tuple[PageId, ...]


class Used(NamedTuple):
    """A page has been read or written."""

    page: PageId


class OutOfMemory(NamedTuple):
    """Reclaim could make no room for a page."""

    page: PageId
