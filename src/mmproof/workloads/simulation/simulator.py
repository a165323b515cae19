"""Turning a workload's operations into the system calls of a model process."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from mmproof.errors import InputError
from mmproof.machine.memory.numbers import FILE_STRIDE
from mmproof.machine.process import MAX_RW_COUNT, PAGE_SIZE, pages_in
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice
from mmproof.workloads import operations as ops
from mmproof.workloads.simulation.explain import Decision, Explainer
from mmproof.workloads.simulation.limited import LimitedProcess
from mmproof.workloads.simulation.meter import Meter
from mmproof.workloads.simulation.metered import Metered
from mmproof.workloads.simulation.notes import Oddity, notes_on, size_source
from mmproof.workloads.simulation.results import FileRun, Run, total_of
from mmproof.workloads.simulation.settings import Settings
from mmproof.workloads.simulation.shape import Shape, pattern_of
from mmproof.workloads.simulation.unlimited import UnlimitedProcess

Explain = Callable[[Decision], object]


def simulate(workload: ops.Workload, settings: Settings, explain: Explain | None = None) -> Run:
    """Start with nothing cached. `explain` is given each decision as it is made."""
    settings.check()
    summary = workload.summary()
    if not summary.can_simulate:
        raise InputError(f"{workload.name}: the trace holds no request to simulate")
    simulator = Simulator(summary.files, settings, explain)
    handlers = simulator.handlers()
    for operation in workload:
        handlers[type(operation)](*operation)
    return simulator.finish()


def _process(settings: Settings, files: int, explain: Explain | None) -> Metered[Any]:
    policy, device = settings.readahead()(), settings.device
    explainer = Explainer(policy, settings, explain) if explain else None
    meter = Meter(files, device.io_pages, explainer)
    if settings.memory is not None:
        return LimitedProcess(policy, settings, meter)
    process = UnlimitedProcess(policy, device)
    process.meter, process.keeps_events = meter, False
    return process


class Simulator:
    """Each handler takes the fields of its operation."""

    def __init__(self, files: list[ops.File], settings: Settings, explain: Explain | None) -> None:
        self.files, self.settings = files, settings
        self.process = _process(settings, len(files), explain)
        self.meter = self.process.meter
        self.shapes = [Shape() for _ in files]
        self.oddities = Counter[Oddity]()
        self._latest = (0, 0, 0)
        for number, file in enumerate(files):
            given = settings.file_size
            self.process.create(number, file.size if given is None else given)

    def handlers(self) -> dict[type, Callable[..., None]]:
        return {
            ops.Open: self.open,
            ops.Close: self.process.close,
            ops.Read: self.read,
            ops.Write: self.write,
            ops.Advise: self.advise,
            ops.WillNeed: self.will_need,
            ops.DontNeed: self.dont_need,
            ops.Mmap: self.mmap,
            ops.Munmap: self.munmap,
            ops.Touch: self.touch,
            ops.Size: self.resize,
        }

    def open(self, fd: int, file: int) -> None:
        self.process.open(fd, file)
        if self.settings.advice not in (None, "normal"):
            self.process.advise(fd, Pattern[str(self.settings.advice).upper()])

    def read(self, fd: int, offset: int, length: int) -> None:
        process, meter = self.process, self.meter
        file = process.descriptors[fd].file
        counts, end, size = meter.files[file], offset + length, process.sizes[file]
        if end > size:
            end = max(size, offset)
            self.oddities[Oddity.PAST_THE_END] += offset > size
        if end - offset > MAX_RW_COUNT:
            end = offset + MAX_RW_COUNT
            self.oddities[Oddity.TOO_LONG] += 1
        meter.requests += 1
        counts.requests += 1
        start = after = offset // PAGE_SIZE
        if offset < end:
            after = (end - 1) // PAGE_SIZE + 1
            counts.bytes_asked += end - offset
            self.shapes[file].read(offset, end)
            process.pread(fd, offset, length)
            meter.pages_asked += after - start
            meter.used(file, start, after)
        self._served(file, start, after - start)

    def write(self, fd: int, offset: int, length: int) -> None:
        meter, file = self.meter, self.process.descriptors[fd].file
        self.oddities[Oddity.TOO_LONG] += length > MAX_RW_COUNT
        length = min(length, MAX_RW_COUNT)
        meter.requests += 1
        meter.files[file].requests += 1
        meter.files[file].bytes_written += length
        self.process.pwrite(fd, offset, length)
        start, end, base = offset // PAGE_SIZE, pages_in(offset + length), file * FILE_STRIDE
        # What was prefetched and then overwritten whole was read for nothing.
        meter.unused.remove(base + start, base + end)
        self._served(file, start, end - start)

    def touch(self, mapping: int, page: int) -> None:
        process, meter = self.process, self.meter
        file = process.tables.mappings[mapping].file
        counts, is_inside = meter.files[file], page < process.caches[file].file_pages
        meter.requests += 1
        counts.requests += 1
        if is_inside:
            counts.bytes_asked += PAGE_SIZE
            self.shapes[file].touch(page * PAGE_SIZE)
            process.touch(mapping, page)
            meter.pages_asked += 1
            meter.used(file, page, page + 1)
        else:
            self.oddities[Oddity.PAST_THE_END] += 1
        self._served(file, page, int(is_inside))

    def _served(self, file: int, page: int, pages: int) -> None:
        self.process.settle()
        self._latest = file, page, pages
        if not self.meter.requests % self.meter.point_stride:
            self.meter.keep_point(file, page, pages)

    def advise(self, fd: int, pattern: Pattern) -> None:
        if self.settings.advice is None:
            self.process.advise(fd, pattern)

    def will_need(self, fd: int, offset: int, length: int) -> None:
        opened = self.process.descriptors[fd]
        if explainer := self.meter.explainer:
            end = min(offset + (length or ops.MAX_OFFSET), self.process.sizes[opened.file])
            page = offset // PAGE_SIZE
            explainer.expect(f"WILLNEED at page {page}", opened.ra, asked=pages_in(end) - page)
        self.process.will_need(fd, offset, length)
        self.process.settle()

    def mmap(self, mapping: int, fd: int, advice: Advice, executable: bool) -> None:
        given = self.settings.advice
        self.process.mmap(mapping, fd, Advice[given.upper()] if given else advice, executable)

    def munmap(self, mapping: int) -> None:
        self.process.munmap(mapping)
        self.process.settle()

    def dont_need(self, fd: int, offset: int, length: int) -> None:
        self.process.dont_need(fd, offset, length)
        self.process.settle()

    def resize(self, file: int, size: int) -> None:
        if self.settings.file_size is None:
            self.process.resize(file, size)

    def finish(self) -> Run:
        meter, settings = self.meter, self.settings
        if meter.requests and meter.series[-1].request != meter.requests:
            meter.keep_point(*self._latest)
        last_notes = self.process.finish()
        votes, files = Counter[str](), []
        for number, file in enumerate(self.files):
            own, counts = self.shapes[number].votes(), meter.files[number]
            votes.update(own)
            counts.io_sizes = dict(sorted(counts.io_sizes.items()))
            size, source = self.process.sizes[number], size_source(file, settings)
            files.append(FileRun(file.name, size, source, pattern_of(own), counts))
        notes = (*notes_on(settings, files, self.oddities), *last_notes)
        plotted = tuple(meter.series), tuple(meter.fetches)
        total = total_of(meter.files)
        return Run(settings, pattern_of(votes), total, tuple(files), *plotted, notes)
