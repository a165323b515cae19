"""One file of a memory cgroup."""

from collections.abc import Sequence
from itertools import chain, filterfalse, repeat
from typing import Self

from mmproof.machine.events import Fetch
from mmproof.machine.memory.cgroup import Cgroup
from mmproof.machine.memory.numbers import FILE_STRIDE, Number, PageNumber
from mmproof.machine.pageset import PageSet
from mmproof.machine.runs import Runs, laid_folios
from mmproof.policies.readahead.interface import Batch, Device, Folio
from mmproof.policies.replacement import Arrival


class CgroupFile:
    """The `Cache` protocol. Filling it can evict pages of any file."""

    congested = False

    def __init__(self, memory: Cgroup, file: int, file_pages: int, device: Device) -> None:
        self.memory, self.file, self.file_pages, self.device = memory, file, file_pages, device
        self.base = file * FILE_STRIDE
        self.arrival = Arrival.READ
        """On whose behalf pages are being read."""
        self.added = self.dropped = 0
        """Pages so far. An evicted one does not count as dropped."""
        self._resident: set[Number] = memory.resident
        self._marks = memory.marks

    def numbers(self, start: int, end: int) -> Sequence[Number]:
        numbers = range(self.base + start, self.base + end)
        return list(map(PageNumber, numbers)) if self.memory.keeps_events else numbers

    def present(self, page: int) -> bool:
        return self.base + page in self._resident

    def marked(self, page: int) -> bool:
        return self.base + page in self._marks

    def mark(self, folio: Folio) -> None:
        """It may have been split since it was laid, or be empty."""
        if folio.start < folio.end and self.present(folio.start):
            self._marks.update(self.numbers(*self.folio(folio.start)))

    def unmark(self, page: int) -> None:
        if folio := self.memory.folios.get(self.base + page):
            self._marks.difference_update(self.numbers(*folio))
        self._marks.discard(self.base + page)

    def tree(self) -> Self:
        return self

    def next_gap(self, start: int, limit: int) -> int:
        numbers = range(self.base + start, self.base + limit)
        return next(filterfalse(self._resident.__contains__, numbers), numbers.stop) - self.base

    def previous_gap(self, start: int, limit: int) -> int:
        numbers = range(self.base + start, self.base + limit, -1)
        return next(filterfalse(self._resident.__contains__, numbers), numbers.stop) - self.base

    def next_cached(self, start: int, limit: int) -> int:
        numbers = range(self.base + start, self.base + limit)
        return next(filter(self._resident.__contains__, numbers), numbers.stop) - self.base

    def folio(self, page: int) -> Folio:
        return self.memory.folios.get(self.base + page) or Folio(page, page + 1)

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        runs = self.allocate(batch.start, end, mark)
        self.fetched(batch, end, runs)
        return bool(runs)

    def fill_folios(self, batch: Batch, end: int, order: int) -> None:
        self.fill(batch, end, mark=end)
        for folio in laid_folios(batch.start, end, order) if order else ():
            pages = self.numbers(*folio)
            # A window can be so large that it evicts its own start.
            if len(pages) > 1 and self._resident.issuperset(pages):
                self.memory.folios.update(zip(pages, repeat(folio)))

    def fetched(self, batch: Batch, end: int, runs: Runs) -> None:
        """A batch has been filled up to `end`, and those pages were read for it."""
        if self.memory.keeps_events:
            self.memory.events.append(Fetch(batch, PageSet(tuple(chain.from_iterable(runs)))))

    def allocate(self, start: int, end: int, mark: int) -> Runs:
        """Bring in the missing pages, as far as room can be made, and return them."""
        memory, base = self.memory, self.base
        runs: Runs = []
        while start < end:
            if base + start in self._resident:
                start = self.next_gap(start, end)
                continue
            if not (room := memory.make_room(end - start)):
                break
            after = self.next_cached(start + 1, start + room) if room > 1 else start + 1
            memory.add_all(self.numbers(start, after), self.arrival)
            if start <= mark < after:
                self._marks.add(base + mark)
            self.added += after - start
            runs.append((runs.pop()[0] if runs and runs[-1][1] == start else start, after))
            start = after
        return runs
