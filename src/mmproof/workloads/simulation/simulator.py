"""Turning a workload's operations into calls into a kernel, and counting what it reads."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mmproof.cint import U64
from mmproof.errors import InputError
from mmproof.machine import operations as ops
from mmproof.machine.filemap import File as OpenFile
from mmproof.machine.kernel import ORDINARY, Kernel
from mmproof.machine.operations import MAX_RW_COUNT, PAGE_SIZE, pages_in, pages_written_in_part
from mmproof.machine.pageset import of_runs
from mmproof.machine.parts import Parts
from mmproof.machine.writeback import Disk
from mmproof.machine.xarray import PRESENT, XArray
from mmproof.policies.flags.shared import Today
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice, Backing, DirtyRatios
from mmproof.workloads.simulation.explain import Decision, Explainer
from mmproof.workloads.simulation.meter import Meter
from mmproof.workloads.simulation.notes import (
    Irregular,
    missing_from,
    notes_of_meter,
    notes_on,
    notes_on_timing,
    size_source,
)
from mmproof.workloads.simulation.results import Ending, FileRun, Simulation, total_of
from mmproof.workloads.simulation.settings import Settings
from mmproof.workloads.simulation.shape import Shape, pattern_of
from mmproof.workloads.simulation.timings import PROMPT, TIMINGS, other_extremes
from mmproof.workloads.workload import File, Workload

Explain = Callable[[Decision], object]
_FLAGS = Today()


def simulate(workload: Workload, settings: Settings, explain: Explain | None = None) -> Simulation:
    """Start with nothing cached. `explain` is given each decision as it is made."""
    settings.check()
    summary = workload.summary()
    if not summary.can_simulate:
        raise InputError(f"{workload.name}: the trace holds no request to simulate")
    first = settings.timing or PROMPT
    simulator = Simulator(summary.files, settings, first, explain)
    run = simulator.run(workload)
    others = []
    if settings.timing is None and (run.total.evictions or run.total.pages_swapped_out):
        has_written = run.total.pages_written > 0
        others = other_extremes(has_written, simulator.has_mapped, settings.lru == "twolist")
    del simulator
    pages_read = {first: run.total.pages_read}
    for name in others:
        other = Simulator(summary.files, settings, name, None).run(workload)
        pages_read[name] = other.total.pages_read
    notes = (*notes_on_timing(pages_read), *run.notes)
    missing = tuple(missing_from(summary, settings, list(run.files)))
    return replace(run, notes=notes, pages_read_by_timing=pages_read, missing=missing)


def _parts(settings: Settings, timing: str) -> Parts:
    parts = Parts(settings.readahead()(), settings.device)
    if settings.memory_pages is None:
        return parts
    return parts._replace(
        replacement=settings.replacement()(),
        memory_pages=settings.memory_pages,
        has_swap=settings.swap >= PAGE_SIZE,
        swap_pages=settings.swap // PAGE_SIZE,
        swappiness=settings.swappiness,
        flags=_FLAGS,
        disk=Disk.SLOW,
        timing=TIMINGS[timing].timing,
        dirty_ratios=DirtyRatios(),
        kmem=True,
    )


class Simulator:
    """Each handler takes the fields of its operation."""

    files: list[File]
    settings: Settings
    meter: Meter
    kernel: Kernel
    shapes: list[Shape]
    irregular: Counter[Irregular]
    has_mapped: bool
    _pages_read: int
    _latest: tuple[int, int, int]

    def __init__(
        self, files: list[File], settings: Settings, timing: str, explain: Explain | None
    ) -> None:
        self.files, self.settings = files, settings
        parts = _parts(settings, timing)
        explainer = Explainer(parts.readahead, settings, explain) if explain else None
        self.meter = Meter(len(files), settings, explainer)
        self.kernel = Kernel(parts, self.meter)
        self.meter.spaces = self.kernel.memcg.spaces
        self.shapes = [Shape() for _ in files]
        self.irregular = Counter[Irregular]()
        self.has_mapped = False
        self._pages_read = 0
        self._latest = (0, 0, 0)
        for number, file in enumerate(files):
            if file.is_anonymous:
                self.kernel.create(number, file.size, (Backing.ANONYMOUS,))
                continue
            size = 0 if file.only_grows and not file.size_known else file.size
            own = settings.on(file.first_seen.disk) if file.first_seen else settings
            self.kernel.create(
                number, size if own.file_size is None else own.file_size, ORDINARY, own.device
            )
            if file.first_seen:
                self.meter.unread[number] = XArray()

    def run(self, workload: Workload) -> Simulation:
        handlers, read = self.handlers(), ops.Read
        operation: Any
        for operation in workload:
            if type(operation) is read:  # Nearly all are, and this call is a direct one.
                self.read(operation.fd, operation.offset, operation.length)
            else:
                handlers[type(operation)](*operation)
        return self.finish()

    def handlers(self) -> dict[type, Callable[..., None]]:
        return {
            ops.Open: self.open,
            ops.Close: self.close,
            ops.Read: self.read,
            ops.ReadDontCache: self.read_dontcache,
            ops.FailedRead: self.read_in_vain,
            ops.NoWaitRead: self.read_nowait,
            ops.Direct: self.direct_io,
            ops.Write: self.write,
            ops.Fsync: self.fsync,
            ops.Advise: self.advise,
            ops.NoReuse: self.no_reuse,
            ops.WillNeed: self.will_need,
            ops.DontNeed: self.dont_need,
            ops.Mmap: self.mmap,
            ops.MapAnonymous: self.map_anonymous,
            ops.Munmap: self.munmap,
            ops.Touch: self.touch,
            ops.Throttle: self.throttle,
            ops.Size: self.resize,
            ops.Hole: self.hole,
            ops.Punch: self.punch,
            ops.Cached: self.preload,
        }

    def open(self, fd: int, file: int) -> None:
        self.kernel.open(fd, file)
        if self.settings.advice not in (None, "normal"):
            self.kernel.advise(fd, Pattern[str(self.settings.advice).upper()])

    def close(self, fd: int) -> None:
        self.kernel.close(fd)

    def read(self, fd: int, offset: int, length: U64, dontcache: bool = False) -> None:
        meter: Meter = self.meter
        opened: OpenFile = self.kernel.files[fd]
        file: int = opened.cache.file
        size: int = opened.cache.size
        left: int = size - offset
        count: int = max(min(length, left), 0)
        if left < 0:
            self.irregular[Irregular.PAST_THE_END] += 1
        if count > MAX_RW_COUNT:
            count = MAX_RW_COUNT
            self.irregular[Irregular.TOO_LONG] += 1
        counts = meter.files[file]
        meter.requests += 1
        counts.requests += 1
        start: int = offset // PAGE_SIZE
        after: int = start
        if count:
            after = (offset + count - 1) // PAGE_SIZE + 1
            counts.bytes_asked += count
            shape: Shape = self.shapes[file]
            shape.read(offset, offset + count)
            if dontcache:
                self.kernel.pread_dontcache(fd, offset, length)
            else:
                self.kernel.pread(fd, offset, length)
            meter.pages_asked += after - start
            meter.used(file, start, after)
        self._served(file, start, after - start)

    def read_dontcache(self, fd: int, offset: int, length: U64) -> None:
        self.irregular[Irregular.NO_DONTCACHE] += not self.kernel.files[fd].has_dontcache()
        self.read(fd, offset, length, True)

    def read_in_vain(self, fd: int, offset: int, length: U64) -> None:
        self.kernel.pread_in_vain(fd, offset, length)

    def read_nowait(self, fd: int, offset: int, length: U64) -> None:
        self.kernel.pread_nowait(fd, offset, length)

    def direct_io(self, fd: int, offset: U64, length: U64, is_write: bool) -> None:
        self.kernel.direct_io(fd, offset, length, is_write)

    def hole(self, file: int, offset: U64, length: U64) -> None:
        self.kernel.hole(file, offset, length)

    def punch(self, fd: int, offset: U64, length: U64) -> None:
        self.kernel.punch(fd, offset, length)
        for page in pages_written_in_part(offset, offset + length, pages_in(offset + length)):
            self.meter.used(self.kernel.files[fd].cache.file, page, page + 1)

    def preload(self, file: int, page: U64, pages: U64) -> None:
        cache = self.kernel.caches[file]
        self.kernel.preload(file, page, pages)
        self.meter.created(cache, page, min(page + pages, cache.file_pages))

    def write(self, fd: int, offset: U64, length: U64) -> None:
        meter, cache = self.meter, self.kernel.files[fd].cache
        file, had_pages = cache.file, cache.file_pages
        self.irregular[Irregular.TOO_LONG] += length > MAX_RW_COUNT
        length = min(length, MAX_RW_COUNT)
        meter.requests += 1
        meter.files[file].requests += 1
        meter.files[file].bytes_written += length
        self.kernel.pwrite(fd, offset, length)
        for page in pages_written_in_part(offset, offset + length, had_pages):
            meter.used(file, page, page + 1)
        start, end = offset // PAGE_SIZE, pages_in(offset + length)
        meter.written(file, start, end)
        self._served(file, start, end - start)

    def touch(self, mapping: int, page: U64) -> None:
        kernel, meter = self.kernel, self.meter
        self.has_mapped = True
        file = kernel.memcg.vmas[mapping].mapping.file
        counts, is_inside = meter.files[file], page < kernel.caches[file].file_pages
        meter.requests += 1
        counts.requests += 1
        if is_inside and self.files[file].is_anonymous:
            kernel.touch(mapping, page)
        elif is_inside:
            counts.bytes_asked += PAGE_SIZE
            self.shapes[file].touch(page * PAGE_SIZE)
            kernel.touch(mapping, page)
            meter.pages_asked += 1
            meter.used(file, page, page + 1)
        else:
            self.irregular[Irregular.PAST_THE_END] += 1
        self._served(file, page, int(is_inside))

    def _served(self, file: int, page: int, pages: int) -> None:
        self.kernel.tick(pages + self.meter.pages_read - self._pages_read)
        self._pages_read = self.meter.pages_read
        self._latest = file, page, pages
        if not self.meter.requests % self.meter.point_stride:
            self.meter.keep_point(file, page, pages)

    def advise(self, fd: int, pattern: Pattern) -> None:
        if self.settings.advice is None:
            self.kernel.advise(fd, pattern)

    def no_reuse(self, fd: int) -> None:
        if self.settings.advice is None:
            self.kernel.no_reuse(fd)

    def throttle(self, on: bool) -> None:
        self.kernel.throttle(on)

    def will_need(self, fd: int, offset: U64, length: U64) -> None:
        opened = self.kernel.files[fd]
        if explainer := self.meter.explainer:
            end = min(offset + (length or ops.MAX_OFFSET), opened.cache.size)
            page = offset // PAGE_SIZE
            explainer.expect(f"WILLNEED at page {page}", opened.ra(), asked=pages_in(end) - page)
        self.kernel.will_need(fd, offset, length)

    def mmap(self, mapping: int, fd: int, advice: Advice, executable: bool, hugepage: bool) -> None:
        if given := self.settings.advice:
            advice = Advice[given.upper()]
        self.kernel.mmap(mapping, fd, advice, executable, hugepage)

    def munmap(self, mapping: int) -> None:
        self.kernel.munmap(mapping)

    def map_anonymous(self, mapping: int, file: int) -> None:
        self.kernel.map_anonymous(mapping, file)

    def fsync(self, fd: int) -> None:
        self.kernel.fsync(fd)

    def dont_need(self, fd: int, offset: U64, length: U64) -> None:
        self.kernel.dont_need(fd, offset, length)
        self.kernel.tick(0)

    def resize(self, file: int, size: int) -> None:
        if self.settings.file_size is None or self.files[file].is_anonymous:
            self.kernel.resize(file, size)

    def _ending(self, file: int) -> Ending | None:
        if file not in self.meter.unread:
            return None
        cache = self.kernel.caches[file]
        holes = cache.holes.runs() if cache.holes else ()
        unread = of_runs([*self.meter.unread[file].runs(PRESENT), *holes])
        return Ending(unread, unread.count_outside(cache.runs(PRESENT)))

    def finish(self) -> Simulation:
        meter, settings = self.meter, self.settings
        if meter.requests and meter.series[-1].request != meter.requests:
            file, page, pages = self._latest
            meter.keep_point(file, page, pages)
        self.kernel.sync()
        votes, files = Counter[str](), []
        for number, each in enumerate(self.files):
            own, counts = self.shapes[number].votes(), meter.files[number]
            if not each.is_loader:
                votes.update(own)
            counts.io_sizes = dict(sorted(counts.io_sizes.items()))
            cache, source = self.kernel.caches[number], size_source(each, settings)
            if each.is_anonymous:
                counts.pages_swapped_out = cache.pages_written
                counts.pages_swapped_in = cache.pages_swapped_in
            else:
                counts.evictions, counts.pages_written = cache.evictions, cache.pages_written
            minds_size = source == "assumed" and number in meter.minds_size and not each.only_grows
            sight = each.is_loader, each.has_unseen_reads, minds_size, self._ending(number)
            files.append(FileRun(each.name, cache.size, source, pattern_of(own), counts, *sight))
        notes = (*notes_on(settings, files, self.irregular), *notes_of_meter(meter))
        plotted = tuple(meter.series), tuple(meter.fetches)
        total = total_of(meter.files)
        return Simulation(settings, pattern_of(votes), total, tuple(files), *plotted, notes)
