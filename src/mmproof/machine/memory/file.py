"""One file of a memory cgroup."""

from itertools import repeat

from typing_extensions import override

from mmproof.machine.memory.cgroup import Cgroup
from mmproof.machine.memory.pages import page_id, page_ids
from mmproof.machine.memory.view import FileView, Runs, extend
from mmproof.machine.process import laid_folios
from mmproof.policies.readahead.interface import Batch, Device, Folio
from mmproof.policies.replacement import Arrival

_STEP = 64
"""Pages that are tried at once. Those after a resident one are tried again."""


class CgroupFile(FileView):
    """The `Cache` protocol."""

    def __init__(self, memory: Cgroup, file: int, file_pages: int, device: Device) -> None:
        super().__init__(memory, file, file_pages)
        self.memory, self.device = memory, device
        self.arrival = Arrival.READ
        """On whose behalf pages are being read."""
        self.added = self.dropped = 0
        """Pages so far. An evicted one does not count as dropped."""

    def marked(self, page: int) -> bool:
        return (self.file, page) in self.memory.marks

    def mark(self, folio: Folio) -> None:
        """It may have been split since it was laid, or be empty."""
        if folio.start < folio.end and self.present(folio.start):
            self.memory.marks.update(page_ids(self.file, *self.folio(folio.start)))

    def unmark(self, page: int) -> None:
        self.memory.marks.difference_update(page_ids(self.file, *self.folio(page)))

    @override
    def folio(self, page: int) -> Folio:
        return self.memory.folios.get(page_id((self.file, page))) or Folio(page, page + 1)

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        runs = self.allocate(batch.start, end, mark)
        self.fetched(batch, end, runs)
        return bool(runs)

    def fill_folios(self, batch: Batch, end: int, order: int) -> None:
        self.fill(batch, end, mark=end)
        for folio in laid_folios(batch.start, end, order) if order else ():
            pages = page_ids(self.file, *folio)
            # A window can be so large that it evicts its own start.
            if len(pages) > 1 and self._resident.issuperset(pages):
                self.memory.folios.update(zip(pages, repeat(folio)))

    def allocate(self, start: int, end: int, mark: int) -> Runs:
        """Bring in the missing pages, as far as room can be made, and return them."""
        memory, file, resident = self.memory, self.file, self._resident
        runs: Runs = []
        while start < end:
            if (file, start) in resident:
                start += 1
                continue
            after = start + memory.make_room(min(end - start, _STEP))
            if after == start:
                break
            pages = page_ids(file, start, after)
            if not resident.isdisjoint(pages):
                after = self.next_cached(start, after)
                del pages[after - start :]
            memory.add_all(pages, self.arrival)
            if start <= mark < after:
                memory.marks.add(pages[mark - start])
            self.added += after - start
            extend(runs, start, after)
            start = after
        return runs
