"""Counting what is asked for and what is read."""

from mmproof.machine.memory.numbers import FILE_STRIDE
from mmproof.machine.process import PAGE_SIZE
from mmproof.machine.runs import Runs
from mmproof.policies.readahead.interface import Batch
from mmproof.workloads.simulation.bitmap import Bitmap
from mmproof.workloads.simulation.explain import Explainer
from mmproof.workloads.simulation.results import Counts, Fetched, Point

MAX_POINTS = 2000


class Meter:
    def __init__(self, files: int, io_pages: int, explainer: Explainer | None) -> None:
        self.files = [Counts() for _ in range(files)]
        self.explainer, self._io_pages = explainer, io_pages
        self.requests = self.pages_asked = self.pages_read = 0
        self.unused = Bitmap()
        """By number, the pages not used since they were last read from the device."""
        self.series: list[Point] = []
        self.fetches: list[Fetched] = []
        self.point_stride = self._fetch_stride = 1
        self._runs = 0

    def fetched(self, file: int, file_pages: int, batch: Batch, end: int, runs: Runs) -> None:
        counts, base, largest = self.files[file], file * FILE_STRIDE, self._io_pages
        sizes = counts.io_sizes
        for first, after in runs:
            pages = after - first
            self.pages_read += pages
            counts.pages_read += pages
            counts.prefetched_unused += pages
            self.unused.add(base + first, base + after)
            if pages >= largest:
                sizes[largest * PAGE_SIZE] = sizes.get(largest * PAGE_SIZE, 0) + pages // largest
            if rest := pages % largest * PAGE_SIZE:
                sizes[rest] = sizes.get(rest, 0) + 1
            self._runs += 1
            if not self._runs % self._fetch_stride:
                self._keep_fetch(Fetched(self.requests, file, first, pages))
        if self.explainer:
            self.explainer.fetched(self.requests, file, file_pages, batch, end, runs)

    def used(self, file: int, start: int, end: int) -> None:
        base = file * FILE_STRIDE
        self.files[file].prefetched_unused -= self.unused.remove(base + start, base + end)

    def keep_point(self, file: int, page: int, pages: int) -> None:
        self.series.append(
            Point(self.requests, file, page, pages, self.pages_asked, self.pages_read)
        )
        if len(self.series) == MAX_POINTS:
            del self.series[::2]
            self.point_stride *= 2

    def _keep_fetch(self, fetched: Fetched) -> None:
        self.fetches.append(fetched)
        if len(self.fetches) == MAX_POINTS:
            del self.fetches[::2]
            self._fetch_stride *= 2
