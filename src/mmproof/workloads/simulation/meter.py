"""Counting what is asked for and what is read."""

from typing import Any

from typing_extensions import override

from mmproof.machine.address_space import AddressSpace
from mmproof.machine.observer import Observer
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.xarray import PRESENT, SHIFT, Runs, XArray
from mmproof.policies.readahead.interface import Batch, Request
from mmproof.workloads.simulation.bitmap import Bitmap, chunk_key
from mmproof.workloads.simulation.explain import Explainer
from mmproof.workloads.simulation.results import Counts, Fetched, Point
from mmproof.workloads.simulation.settings import Settings

MAX_POINTS = 2000
MIN_HISTORY = 4096


class Meter(Observer):
    """Under a memory limit, what it remembers is bounded by that limit."""

    files: list[Counts]
    spaces: dict[int, AddressSpace]
    explainer: Explainer | None
    requests: int
    pages_asked: int
    pages_read: int
    has_forgotten: bool
    minds_size: set[int]
    """The files in which the end of the file, or what lies before it, has decided what is read."""
    unread: dict[int, XArray]
    """Of the files that are to be measured, the pages that are cached without having been read."""
    series: list[Point]
    fetches: list[Fetched]
    point_stride: int
    _fetch_stride: int
    _runs: int
    _io_pages: int
    """For a device that sets no limit of its own."""
    _unused: Bitmap
    """The pages not used since they were last read from the device."""
    _seen: Bitmap
    """Those that have been cached, and not dropped on purpose. It outlasts the shadows."""
    _max_chunks: int
    """Of `_seen`, which is kept only under a limit."""

    def __init__(self, files: int, settings: Settings, explainer: Explainer | None) -> None:
        self.events = None
        self.files = [Counts() for _ in range(files)]
        self.spaces = {}
        self.explainer, self._io_pages = explainer, settings.device.io_pages
        self.minds_size, self.unread = set(), {}
        self.requests = self.pages_asked = self.pages_read = 0
        self.has_forgotten = False
        self._unused, self._seen = Bitmap(), Bitmap()
        limit = settings.memory_pages or 0
        self._max_chunks = limit and limit + max(limit // 2, MIN_HISTORY)
        self.series, self.fetches = [], []
        self.point_stride = self._fetch_stride = 1
        self._runs = 0

    @override
    def begin_visit(self, space: AddressSpace, fd: int, ra: Any, request: Request) -> None:
        if not space.has(PRESENT, request.page):
            self.files[space.file].blocking_misses += 1
        if self.explainer:
            self.explainer.begin_visit(space, ra, request)

    @override
    def end_visit(self, space: AddressSpace, page: int) -> None:
        if self.explainer:
            self.explainer.end_visit(self.requests, space.file, page)

    @override
    def reading_for_write(self, space: AddressSpace, page: int) -> None:
        self.files[space.file].blocking_misses += 1
        self.minds_size.add(space.file)
        if self.explainer:
            self.explainer.expect(f"write covers part of missing page {page}")

    @override
    def fetched(self, space: AddressSpace, batch: Batch, end: int, runs: Runs) -> None:
        file: int = space.file
        cache: Any = space
        largest: int = cache.device.io_pages or self._io_pages
        if end >= space.file_pages and batch.end > space.file_pages and batch.is_window:
            self.minds_size.add(file)
        counts = self.files[file]
        sizes: dict[int, int] = counts.io_sizes
        first: int
        after: int
        for first, after in runs:
            pages: int = after - first
            self.pages_read += pages
            counts.pages_read += pages
            counts.prefetched_unused += pages
            self._unused.add(file, first, after)
            if self.unread and file in self.unread:
                self.unread[file].clear_range(PRESENT, first, after)
            if self._max_chunks:
                counts.refaults += self._seen.add(file, first, after)
            if pages >= largest:
                sizes[largest * PAGE_SIZE] = sizes.get(largest * PAGE_SIZE, 0) + pages // largest
            if rest := pages % largest * PAGE_SIZE:
                sizes[rest] = sizes.get(rest, 0) + 1
            self._runs += 1
            if not self._runs % self._fetch_stride:
                self._keep_fetch(Fetched(self.requests, file, first, pages))
        if self.explainer:
            self.explainer.fetched(self.requests, cache, batch, end, runs)
        if self._max_chunks:
            self._forget()

    @override
    def dropped(self, space: AddressSpace, start: int, end: int) -> None:
        self._seen.clear(space.file, start, end)
        self._unused.clear(space.file, start, end)
        if space.file in self.unread:
            for node in self.unread[space.file].nodes_in(start, end):
                node.take(PRESENT, start, end)

    @override
    def created(self, space: AddressSpace, start: int, end: int) -> None:
        if self.unread and space.file in self.unread:
            self.unread[space.file].set_range(PRESENT, start, end)

    def written(self, file: int, start: int, end: int) -> None:
        """What was prefetched and then overwritten whole was read for nothing."""
        self._unused.remove(file, start, end)
        if self._max_chunks:
            self._seen.add(file, start, end)
            self._forget()

    def _forget(self) -> None:
        if self._max_chunks and len(self._seen.chunks) > self._max_chunks:
            self.has_forgotten = True
            in_use = {
                chunk_key(file, key << SHIFT)
                for file, space in self.spaces.items()
                for key, node in space.nodes.items()
                if node.words[PRESENT]
            }
            self._seen.keep_only(in_use)
            self._unused.keep_only(in_use)

    @override
    def used(self, file: int, start: int, end: int) -> None:
        self.files[file].prefetched_unused -= self._unused.remove(file, start, end)

    def is_unused(self, file: int, page: int) -> bool:
        return self._unused.has(file, page)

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
