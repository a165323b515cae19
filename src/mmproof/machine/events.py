"""What the machines report of each step."""

from typing import NamedTuple

from mmproof.machine.pageset import PageSet
from mmproof.policies.readahead.interface import Batch, Caller
from mmproof.policies.replacement import Arrival


class Visit(NamedTuple):
    """A caller has come to a page, and found it so."""

    caller: Caller
    fd: int
    page: int
    left: int
    """Pages from this one to the end of the request."""
    cached: bool
    marked: bool


class Fetch(NamedTuple):
    """A batch has gone to the page reader."""

    batch: Batch
    pages: PageSet
    """Those that were read from the device: none, if all were cached."""


Event = Visit | Fetch

# The rest come only from a kernel that has lists.


class PageId(NamedTuple):
    file: int
    """An anonymous region counts as a file too."""
    offset: int


class Added(NamedTuple):
    page: PageId
    arrival: Arrival


class Used(NamedTuple):
    """A page has been read, written or touched."""

    page: PageId


class Taken(NamedTuple):
    """Reclaim has taken a batch off the lists, to evict it."""

    pages: tuple[PageId, ...]


class Rescued(NamedTuple):
    pages: tuple[PageId, ...]


class Evicted(NamedTuple):
    page: PageId


class OutOfMemory(NamedTuple):
    """A call has failed, as reclaim could make no room for a page that it wanted."""

    resident: int


class WriteStarted(NamedTuple):
    page: PageId
    by_reclaim: bool


class WriteEnded(NamedTuple):
    page: PageId
    isolated: bool
    """Whether reclaim still had the page off the lists, so that it could not be rotated."""


class Rotated(NamedTuple):
    """Writeback has ended, and the page moves to the eviction end."""

    page: PageId
    requested: bool
    """Whether reclaim had really asked for that."""


class DataLost(NamedTuple):
    """A page was freed before its contents reached the disk."""

    page: PageId
