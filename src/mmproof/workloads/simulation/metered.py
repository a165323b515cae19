"""What the simulated process does alike with and without a memory limit."""

from typing_extensions import override

from mmproof.machine.process import CacheT, SystemCalls
from mmproof.policies.readahead.interface import Request
from mmproof.workloads.simulation.meter import Meter


class Metered(SystemCalls[CacheT]):
    """Tells a meter of each visit. Its caches tell it what they fetch."""

    meter: Meter

    def settle(self) -> None:
        """An operation has ended."""

    def finish(self) -> list[str]:
        """Complete the counts, and return any notes on them."""
        return []

    @override
    def _visit(self, fd: int, request: Request) -> Request:
        meter, opened = self.meter, self.descriptors[fd]
        cache = self.caches[opened.file]
        if not cache.present(request.page):
            meter.files[opened.file].blocking_misses += 1
        if meter.explainer is None:
            return super()._visit(fd, request)
        meter.explainer.begin_visit(cache, opened.ra, request)
        rest = super()._visit(fd, request)
        meter.explainer.end_visit(meter.requests, opened.file, request.page)
        return rest

    @override
    def _read_for_write(self, file: int, page: int) -> None:
        meter = self.meter
        if not self.caches[file].present(page):
            meter.files[file].blocking_misses += 1
            if meter.explainer:
                meter.explainer.expect(f"write covers part of missing page {page}")
        super()._read_for_write(file, page)
        meter.used(file, page, page + 1)
