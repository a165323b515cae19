"""The simulated process where memory never runs out."""

from functools import lru_cache
from typing import Self

from typing_extensions import override

from mmproof.machine.pageset import PageSet
from mmproof.machine.runs import laid_folios, whole_folios
from mmproof.policies.readahead.interface import Batch, Caller, Device, Folio, Request
from mmproof.workloads.simulation.bitmap import CHUNK, SHIFT, Bitmap
from mmproof.workloads.simulation.meter import Meter
from mmproof.workloads.simulation.metered import Metered


@lru_cache(maxsize=1024)
def _tails(start: int, end: int, order: int) -> int:
    """The bits of one chunk, after that range of it has been filled with folios."""
    return sum((1 << folio.end) - (2 << folio.start) for folio in laid_folios(start, end, order))


class BitmapCache:
    """The `Cache` protocol. Unlike `RangeCache`, it is no slower for holding many runs."""

    congested = False

    def __init__(self, file: int, file_pages: int, device: Device, meter: Meter) -> None:
        self.file, self.file_pages, self.device, self._meter = file, file_pages, device, meter
        self.cached, self.marks = Bitmap(), Bitmap()
        self.tails = Bitmap()
        """The pages of each large folio but its first."""

    def present(self, page: int) -> bool:
        return page in self.cached

    def marked(self, page: int) -> bool:
        return page in self.marks

    def mark(self, folio: Folio) -> None:
        self.marks.add(*folio)

    def unmark(self, page: int) -> None:
        self.marks.remove(*self.folio(page))

    def tree(self) -> Self:
        return self

    def next_gap(self, start: int, limit: int) -> int:
        return self.cached.first_out(start, limit)

    def previous_gap(self, start: int, limit: int) -> int:
        return self.cached.last_out(start, limit)

    def next_cached(self, start: int, limit: int) -> int:
        return self.cached.first_in(start, limit)

    def folio(self, page: int) -> Folio:
        if not self.tails.chunks:
            return Folio(page, page + 1)
        start = self.tails.last_out(page, page - CHUNK)
        return Folio(start, self.tails.first_out(page + 1, page + CHUNK))

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        runs = self.cached.gaps(batch.start, end)
        for first, after in runs:
            self.cached.add(first, after)
            if first <= mark < after:
                self.marks.add(mark, mark + 1)
        self._meter.fetched(self.file, self.file_pages, batch, end, runs)
        return bool(runs)

    def fill_folios(self, batch: Batch, end: int, order: int) -> None:
        self.fill(batch, end, mark=end)
        page = batch.start
        while order and page < end:
            # No folio crosses the edge of a chunk.
            first = page - page % CHUNK
            after = min(end, first + CHUNK)
            if tails := _tails(page - first, after - first, order):
                chunks, key = self.tails.chunks, page >> SHIFT
                chunks[key] = chunks.get(key, 0) | tails
            page = after


class UnlimitedProcess(Metered[BitmapCache]):
    @override
    def _new_cache(self, file: int, pages: int) -> BitmapCache:
        return BitmapCache(file, pages, self.device, self.meter)

    @override
    def _read(self, fd: int, start: int, end: int, ends_mid_page: bool) -> None:
        """Of a run of cached, unmarked pages, only the last leaves a trace."""
        opened = self.descriptors[fd]
        cache, page, next_call = self.caches[opened.file], start, start
        stop = min(end, cache.file_pages)
        while page < stop:
            if self.skips_plain_pages and page in cache.cached:
                plain = cache.marks.first_in(page, cache.cached.first_out(page, stop))
                if plain == stop:
                    opened.deferred = stop - 1, ends_mid_page
                    return
                page = max(plain - 1, page)
            request = Request(Caller.READ, start, page, end - page, next_call, ends_mid_page)
            next_call = self._deliver(fd, request).next_call
            page += 1

    @override
    def _write(self, file: int, start: int, end: int) -> None:
        self.caches[file].cached.add(start, end)

    @override
    def _drop(self, file: int, pages: PageSet) -> None:
        cache = self.caches[file]
        for run in pages.runs():
            start, end = whole_folios(cache, *run)
            for bitmap in (cache.cached, cache.marks, cache.tails):
                bitmap.clear(start, end)
