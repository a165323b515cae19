"""A page's name, and what is reported of it whatever the replacement policy."""

from functools import partial
from itertools import repeat
from typing import NamedTuple

from mmproof.policies.replacement import Arrival


class PageId(NamedTuple):
    file: int
    """An anonymous region counts as a file too."""
    offset: int


page_id = partial(tuple.__new__, PageId)
"""From a pair. It runs no Python code, so it is much cheaper than the class's constructor."""


def page_ids(file: int, start: int, end: int) -> list[PageId]:
    if end == start + 1:
        return [page_id((file, start))]
    return list(map(tuple.__new__, repeat(PageId), zip(repeat(file), range(start, end))))


class Added(NamedTuple):
    page: PageId
    arrival: Arrival


class Evicted(NamedTuple):
    page: PageId
