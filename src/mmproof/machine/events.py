"""What the machine reports of each step."""

from typing import NamedTuple

from mmproof.machine.pageset import PageSet
from mmproof.policies.readahead.interface import Batch, Caller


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
