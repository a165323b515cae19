"""The simulated process under a memory limit. What it remembers is bounded by that limit."""

from collections import Counter
from functools import partial
from itertools import islice
from typing import Any

from typing_extensions import override

from mmproof.machine.memory.cgroup import Cgroup
from mmproof.machine.memory.file import CgroupFile
from mmproof.machine.memory.process import CgroupProcess
from mmproof.machine.memory.view import Runs
from mmproof.machine.mglru.bulk import BulkMglruLists
from mmproof.machine.pageset import PageSet
from mmproof.machine.process import whole_folios
from mmproof.machine.twolist.bulk import BulkWorkingsetLists
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Batch, Device
from mmproof.policies.replacement import Vmscan
from mmproof.workloads.simulation.bitmap import Bitmap
from mmproof.workloads.simulation.meter import FILE_SHIFT, Meter, chunks_of
from mmproof.workloads.simulation.metered import Metered

MIN_HISTORY = 4096


def bulk_cgroup(policy: Vmscan, limit: int) -> Cgroup:
    lists: Any = BulkMglruLists if isinstance(policy, Mglru612) else BulkWorkingsetLists
    return Cgroup(partial(lists, policy), limit)


class MeteredFile(CgroupFile):
    def __init__(self, process: "LimitedProcess", file: int, file_pages: int) -> None:
        super().__init__(process.memory, file, file_pages, process.device)
        self._process = process

    @override
    def fetched(self, batch: Batch, end: int, runs: Runs) -> None:
        process, file = self._process, self.file
        meter, base = process.meter, file << FILE_SHIFT
        meter.fetched(file, self.file_pages, batch, end, runs)
        for first, after in runs:
            meter.files[file].refaults += process.seen.add(base + first, base + after)
        process.forget()


class LimitedProcess(Metered[CgroupFile], CgroupProcess):
    """The kernel's shrinker frees the oldest shadows, and so does this.

    The lists keep those of the last two memories' worth of evictions. On two lists an older one is
    too distant to activate its page. Refaults are counted from a bitmap, which reaches further.
    """

    settle = CgroupProcess.settle

    def __init__(
        self, policy: Readahead[Any], device: Device, memory: Cgroup, meter: Meter
    ) -> None:
        super().__init__(policy, device, memory, keeps_events=False)
        self.meter = meter
        self.seen = Bitmap()
        """Pages that have been cached, and were not dropped on purpose."""
        limit = memory.limit or 0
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
            in_use = chunks_of(self.memory.resident)
            for bitmap in (self.seen, self.meter.unused):
                bitmap.chunks = {key: bits for key, bits in bitmap.chunks.items() if key in in_use}

    @override
    def finish(self) -> list[str]:
        resident = Counter(page.file for page in self.memory.resident)
        for file, cache in self.caches.items():
            self.meter.files[file].evictions = cache.added - cache.dropped - resident[file]
        if self._has_forgotten:
            return ["Refaults are a lower bound: as in the kernel, old evictions were forgotten."]
        return []

    @override
    def _new_cache(self, file: int, pages: int) -> CgroupFile:
        return MeteredFile(self, file, pages)

    @override
    def _write(self, file: int, start: int, end: int) -> None:
        base = file << FILE_SHIFT
        for first in range(start, end, MIN_HISTORY):
            after = min(first + MIN_HISTORY, end)
            super()._write(file, first, after)
            self.seen.add(base + first, base + after)
            self.forget()

    @override
    def _drop(self, file: int, pages: PageSet) -> None:
        super()._drop(file, pages)
        base, cache = file << FILE_SHIFT, self.caches[file]
        for run in pages.runs():
            start, end = whole_folios(cache, *run)
            self.seen.clear(base + start, base + end)
            self.meter.unused.clear(base + start, base + end)
