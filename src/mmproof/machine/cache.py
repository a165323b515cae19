"""A file's page cache with no memory limit."""

from typing import NamedTuple

from mmproof.machine.events import Event, Fetch
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.policies.readahead.interface import Batch


class CacheState(NamedTuple):
    cached: PageSet
    marks: PageSet
    congested: bool


def cold_cache() -> CacheState:
    return CacheState(no_pages(), no_pages(), congested=False)


class RangeCache:
    """The `Cache` protocol over page sets, which makes it as good for the solver as for a run."""

    def __init__(self, file_pages: int, state: CacheState) -> None:
        self.file_pages = file_pages
        self.cached, self.marks, self.congested = state
        self.events: list[Event] = []

    def freeze(self) -> CacheState:
        return CacheState(self.cached, self.marks, self.congested)

    def present(self, page: int) -> bool:
        return page in self.cached

    def marked(self, page: int) -> bool:
        return page in self.marks

    def unmark(self, page: int) -> None:
        self.marks -= span(page, page + 1)

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        new = span(batch.start, end) - self.cached
        self.cached |= new
        self.marks |= span(mark, mark + 1) & new
        self.events.append(Fetch(batch, new))
        return bool(new)

    def evict(self, start: int, count: int) -> None:
        gone = span(start, start + count)
        self.cached -= gone
        self.marks -= gone
