"""The simulated process under a memory limit. What it remembers is bounded by that limit."""

from collections import Counter
from functools import partial
from itertools import islice
from typing import Any

from typing_extensions import override

from mmproof.machine.memory.cgroup import Cgroup
from mmproof.machine.memory.file import CgroupFile
from mmproof.machine.memory.numbers import FILE_STRIDE
from mmproof.machine.memory.process import CgroupProcess
from mmproof.machine.mglru.bulk import BulkMglruLists
from mmproof.machine.pageset import PageSet
from mmproof.machine.process import PAGE_SIZE
from mmproof.machine.runs import Runs, whole_folios
from mmproof.machine.twolist.bulk import BulkWorkingsetLists
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Batch
from mmproof.policies.replacement import Vmscan
from mmproof.workloads.simulation.bitmap import SHIFT, Bitmap
from mmproof.workloads.simulation.meter import Meter
from mmproof.workloads.simulation.metered import Metered
from mmproof.workloads.simulation.settings import Settings

MIN_HISTORY = 4096

_CUT = "Some windows did not fit, and were cut to half of memory. The kernel has no such fixed cut."
_FORGOTTEN = "Refaults are a lower bound: as in the kernel, old evictions were forgotten."


def bulk_cgroup(policy: Vmscan, limit: int) -> Cgroup:
    lists: Any = BulkMglruLists if isinstance(policy, Mglru612) else BulkWorkingsetLists
    return Cgroup(partial(lists, policy), limit)


class MeteredFile(CgroupFile):
    def __init__(self, process: "LimitedProcess", file: int, file_pages: int) -> None:
        super().__init__(process.memory, file, file_pages, process.device)
        self._process = process

    def _within_memory(self, batch: Batch, end: int) -> int:
        if end <= (furthest := batch.start + self._process.largest_window):
            return end
        self._process.has_cut_windows = True
        return furthest

    @override
    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        return super().fill(batch, self._within_memory(batch, end), mark)

    @override
    def fill_folios(self, batch: Batch, end: int, order: int) -> None:
        super().fill_folios(batch, self._within_memory(batch, end), order)

    @override
    def fetched(self, batch: Batch, end: int, runs: Runs) -> None:
        process, file = self._process, self.file
        meter, base = process.meter, self.base
        meter.fetched(file, self.file_pages, batch, end, runs)
        for first, after in runs:
            meter.files[file].refaults += process.seen.add(base + first, base + after)
        process.forget()


class LimitedProcess(Metered[CgroupFile], CgroupProcess):
    """The kernel's shrinker frees the oldest shadows, and so does this.

    The lists keep those of the last two memories' worth of evictions. On two lists an older one is
    too distant to activate its page. Refaults are counted from a bitmap, which reaches further.
    """

    approximates_folios = True
    settle = CgroupProcess.settle

    def __init__(self, policy: Readahead[Any], settings: Settings, meter: Meter) -> None:
        limit = (settings.memory or 0) // PAGE_SIZE
        memory = bulk_cgroup(settings.replacement()(), limit)
        super().__init__(policy, settings.device, memory, keeps_events=False)
        self.meter, self.largest_window = meter, settings.largest_window or 0
        self.has_cut_windows = False
        self._resident: set[Any] = memory.resident
        self.seen = Bitmap()
        """Pages that have been cached, and were not dropped on purpose."""
        self._max_shadows = max(2 * limit, MIN_HISTORY)
        self._max_chunks = limit + max(limit // 2, MIN_HISTORY)
        self._has_forgotten = False

    def forget(self) -> None:
        shadows = self.memory.lists.shadows
        # An eighth more may pile up, so that the front of the dictionary is seldom searched.
        if (excess := len(shadows) - self._max_shadows) > self._max_shadows >> 3:
            for page in list(islice(shadows, excess)):
                del shadows[page]
        if len(self.seen.chunks) > self._max_chunks:
            self._has_forgotten = True
            in_use = {page >> SHIFT for page in self._resident}
            for bitmap in (self.seen, self.meter.unused):
                bitmap.chunks = {key: bits for key, bits in bitmap.chunks.items() if key in in_use}

    @override
    def finish(self) -> list[str]:
        resident = Counter(page // FILE_STRIDE for page in self._resident)
        for file, cache in self.caches.items():
            self.meter.files[file].evictions = cache.added - cache.dropped - resident[file]
        return [_CUT] * self.has_cut_windows + [_FORGOTTEN] * self._has_forgotten

    @override
    def _new_cache(self, file: int, pages: int) -> CgroupFile:
        return MeteredFile(self, file, pages)

    @override
    def _write(self, file: int, start: int, end: int) -> None:
        base = file * FILE_STRIDE
        for first in range(start, end, MIN_HISTORY):
            after = min(first + MIN_HISTORY, end)
            super()._write(file, first, after)
            self.seen.add(base + first, base + after)
            self.forget()

    @override
    def _drop(self, file: int, pages: PageSet) -> None:
        super()._drop(file, pages)
        base, cache = file * FILE_STRIDE, self.caches[file]
        for run in pages.runs():
            start, end = whole_folios(cache, *run)
            self.seen.clear(base + start, base + end)
            self.meter.unused.clear(base + start, base + end)
