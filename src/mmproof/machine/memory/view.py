"""One file of a limited memory, as a readahead policy sees it."""

from itertools import chain, repeat
from typing import Any, Self

from mmproof.machine.events import Fetch
from mmproof.machine.memory.memory import Memory
from mmproof.machine.pageset import PageSet
from mmproof.policies.readahead.interface import Batch, Device, Folio

Runs = list[tuple[int, int]]
"""Ascending, each as its first page and the page after its last."""


class FileView:
    """The `Cache` protocol, less the marks and `fill`, which can evict pages of any file."""

    congested = False
    device = Device()

    def __init__(self, memory: Memory[Any], file: int, file_pages: int) -> None:
        self.file, self.file_pages = file, file_pages
        self._memory, self._resident = memory, memory.resident

    def present(self, page: int) -> bool:
        # A plain tuple equals the PageId, and is several times cheaper to make.
        return (self.file, page) in self._resident

    def tree(self) -> Self:
        return self

    def next_gap(self, start: int, limit: int) -> int:
        return self._first_gap(range(start, limit), limit)

    def previous_gap(self, start: int, limit: int) -> int:
        return self._first_gap(range(start, limit, -1), limit)

    def _first_gap(self, pages: range, limit: int) -> int:
        file, resident = self.file, self._resident
        for page in pages:
            if (file, page) not in resident:
                return page
        return limit

    def next_cached(self, start: int, limit: int) -> int:
        pages = zip(repeat(self.file), range(start, limit))
        return next(filter(self._resident.__contains__, pages), (self.file, limit))[1]

    def folio(self, page: int) -> Folio:
        return Folio(page, page + 1)

    def fetched(self, batch: Batch, end: int, runs: Runs) -> None:
        """A batch has been filled up to `end`, and those pages were read for it."""
        if self._memory.keeps_events:
            self._memory.events.append(Fetch(batch, PageSet(tuple(chain.from_iterable(runs)))))


def extend(runs: Runs, start: int, end: int) -> None:
    if runs and runs[-1][1] == start:
        start = runs.pop()[0]
    runs.append((start, end))
