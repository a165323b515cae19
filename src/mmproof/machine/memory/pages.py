"""A page's name, and what is reported of it whatever the replacement policy."""

from typing import NamedTuple

from mmproof.policies.replacement import Arrival


class PageId(NamedTuple):
    file: int
    """An anonymous region counts as a file too."""
    offset: int


class Added(NamedTuple):
    page: PageId
    arrival: Arrival


class Evicted(NamedTuple):
    page: PageId
