"""A process that reads one file on the `Kernel`. A step is a system call, or a series of them."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import chain, filterfalse
from typing import Annotated, Any, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.readahead.models import Descriptor, IoPages, Settings, booted, device_of
from mmproof.claims.readahead.versions import heeds_advice
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.kernel import Kernel
from mmproof.machine.operations import PAGE_SIZE, DontNeed, Operation, Read, Touch, WillNeed
from mmproof.machine.pageset import PageSet, no_pages
from mmproof.machine.parts import Parts
from mmproof.machine.xarray import PRESENT, READAHEAD, TAIL
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Caller, Pattern
from mmproof.policies.replacement import Advice
from mmproof.policies.tuples import with_item

Page = Annotated[int, Range(0, 2**20 - 1)]
Count = Annotated[int, Range(1, 2**14)]

FAR = 2**18
"""The pages from a scan to whatever else its descriptor reads meanwhile."""


class CallSettings(NamedTuple):
    ra_pages: Annotated[int, Range(0, 2048)]
    file_pages: Annotated[int, Range(0, 2**20)]
    io_pages: IoPages = 1
    large_folios: bool = False
    fault_around: bool = False


class Between(IntEnum):
    """What follows each read of a scan, on the same descriptor."""

    NOTHING = 0
    SECOND_SCAN = 1
    RANDOM_READ = 2


class Log(NamedTuple):
    """What has been asked of a descriptor. Its own record of that is the policy's to write."""

    maximum: int
    random: bool = False
    ceiling: int = 0
    """The largest that any of its calls has had. It is 0 for one that has read nothing."""
    misses: int = 0
    hits: int = 0
    """Of faults in mappings without advice: all that missed, and the hits since the last miss."""


class FileState(NamedTuple):
    descriptors: tuple[Any, ...]
    logs: tuple[Log, ...]
    cached: PageSet = no_pages()
    marks: PageSet = no_pages()
    tails: PageSet = no_pages()
    """The pages of each large folio but its first."""
    ever_cached: PageSet = no_pages()


class Asked(NamedTuple):
    """The first event of a step that uses pages: `length` at a time, from `start` up to `end`."""

    start: int
    end: int
    length: int
    fd: int = 0
    advice: Advice | None = None
    """That of the mapping, if the pages are touched."""
    between: Between = Between.NOTHING
    stride: int = 1


class Io(NamedTuple):
    """Adjacent pages that go to the device together, for a call that wants `wanted`."""

    pages: range
    wanted: range
    largest_folio: int


CallStep = Step[CallSettings, FileState]


class Calls(Model[Readahead[Any], CallSettings, FileState]):
    """Reads, scans, faults and advice on two descriptors of one file, with or without large folios
    and fault-around. Pages are dropped only between those, and the disk is instant.
    """

    settings_type = CallSettings
    symbolic = False

    @property
    def file(self) -> Settings:
        return Settings(*self.settings[:4])

    @override
    def initial(self) -> FileState:
        log = Log(self.settings.ra_pages)
        return FileState(booted(self.policy, self.file, descriptors=2).descriptors, (log, log))

    @action
    def read(
        self, state: FileState, start: Page, count: Count = 1, fd: Descriptor = 0
    ) -> Outcome[FileState]:
        return self.scan(state, start, count, count, fd)

    @action
    def scan(
        self,
        state: FileState,
        start: Page,
        pages: Count,
        count: Count = 1,
        fd: Descriptor = 0,
        between: Between = Between.NOTHING,
        in_halves: bool = False,
    ) -> Outcome[FileState]:
        """Read `count` pages at a time, or half of that, which may end in the middle of a page."""
        end = min(start + pages, self.settings.file_pages)
        assume(start < end and count <= pages)
        asked = Asked(start, end, count, fd, between=between)
        return self.run(state, asked, _reads(asked, count * PAGE_SIZE // (2 if in_halves else 1)))

    @action
    def touch(
        self,
        state: FileState,
        start: Page,
        times: Count = 1,
        stride: Count = 1,
        advice: Advice = Advice.NORMAL,
    ) -> Outcome[FileState]:
        """Map descriptor 0, touch pages that are `stride` apart, and unmap it."""
        end = min(start + (times - 1) * stride + 1, self.settings.file_pages)
        assume(start < end and (heeds_advice(self.policy) or advice == Advice.SEQUENTIAL))
        asked = Asked(start, end, 1, advice=advice, stride=stride)
        return self.run(state, asked, (Touch(0, page) for page in range(start, end, stride)))

    @action
    def willneed(self, state: FileState, start: Page, count: Count = 1) -> Outcome[FileState]:
        assume(heeds_advice(self.policy))
        return self.run(state, None, [WillNeed(0, start * PAGE_SIZE, count * PAGE_SIZE)])

    @action
    def dontneed(self, state: FileState, start: Page, count: Count = 1) -> Outcome[FileState]:
        return self.run(state, None, [DontNeed(0, start * PAGE_SIZE, count * PAGE_SIZE)])

    @action
    def fadvise(self, state: FileState, advice: Pattern, fd: Descriptor = 0) -> Outcome[FileState]:
        assume(heeds_advice(self.policy))
        kernel = self._thawed(state)
        kernel.advise(fd, advice)
        log = state.logs[fd]._replace(random=advice == Pattern.RANDOM)
        if advice != Pattern.RANDOM:
            factor = 2 if advice == Pattern.SEQUENTIAL else 1
            log = log._replace(maximum=factor * self.settings.ra_pages)
        return Outcome(_frozen(kernel, state, with_item(state.logs, fd, log)))

    def run(
        self, state: FileState, asked: Asked | None, calls: Iterable[Operation]
    ) -> Outcome[FileState]:
        kernel = self._thawed(state)
        events: list[Any] = [asked] if asked else []
        if asked and asked.advice is not None:
            kernel.mmap(0, asked.fd, asked.advice)
        for call in calls:
            kernel.perform(call)
            for event in filterfalse(_is_plain_read, kernel.observer.take_events()):
                events.append(event)
                if isinstance(event, Fetch):
                    events += (_io(kernel, range(*run), call) for run in event.pages.runs())
        logs = state.logs
        if asked:
            logs = with_item(logs, asked.fd, self._logged(logs[asked.fd], asked, events))
        return Outcome(_frozen(kernel, state, logs), tuple(events))

    def _logged(self, log: Log, asked: Asked, events: list[Any]) -> Log:
        misses, hits = log.misses, log.hits
        for event in events if asked.advice == Advice.NORMAL else ():
            if isinstance(event, Visit):
                misses, hits = (misses, hits + 1) if event.cached else (misses + 1, 0)
        largest = max(log.ceiling, ceiling(self.policy, self.settings, log, asked.length))
        return log._replace(ceiling=largest, misses=misses, hits=hits)

    def _thawed(self, state: FileState) -> Kernel:
        device = device_of(self.policy, self.file)
        fault_around = self.settings.fault_around and heeds_advice(self.policy)
        kernel = Kernel(Parts(self.policy, device, fault_around))
        kernel.create(0, self.settings.file_pages * PAGE_SIZE)
        for fd, ra in enumerate(state.descriptors):
            kernel.open(fd, 0, ra)
        cache = kernel.caches[0]
        for mark, pages in ((PRESENT, state.cached), (READAHEAD, state.marks), (TAIL, state.tails)):
            for start, end in pages.runs():
                cache.set_range(mark, start, end)
        cache.has_large_folios = bool(state.tails)
        return kernel


def ceiling(policy: Readahead[Any], settings: CallSettings, log: Log, count: int) -> int:
    """The descriptor's maximum, or as much of a larger read as fits in one I/O."""
    return max(log.maximum, min(count, settings.io_pages if heeds_advice(policy) else 1))


def _reads(asked: Asked, length: int) -> Iterator[Read]:
    for turn, offset in enumerate(range(asked.start * PAGE_SIZE, asked.end * PAGE_SIZE, length)):
        yield Read(asked.fd, offset, length)
        if asked.between == Between.SECOND_SCAN:
            yield Read(asked.fd, offset + FAR * PAGE_SIZE, length)
        elif asked.between == Between.RANDOM_READ:
            yield Read(asked.fd, (asked.start + FAR + 16 * turn) * PAGE_SIZE, PAGE_SIZE)


def _io(kernel: Kernel, pages: range, call: Any) -> Io:
    if isinstance(call, Touch):
        wanted = range(call.page, call.page + 1)
    else:
        wanted = range(call.offset // PAGE_SIZE, -(-(call.offset + call.length) // PAGE_SIZE))
    page, largest = pages.start, 1
    while page < pages.stop and kernel.caches[0].has_large_folios:
        end = kernel.caches[0].folio_end(page)
        page, largest = end, max(largest, end - page)
    return Io(pages, wanted, largest)


def _frozen(kernel: Kernel, before: FileState, logs: tuple[Log, ...]) -> FileState:
    cached, marks, tails = (
        PageSet(tuple(chain.from_iterable(kernel.caches[0].runs(mark))))
        for mark in (PRESENT, READAHEAD, TAIL)
    )
    descriptors = tuple(file.ra() for file in kernel.files.values())
    return FileState(descriptors, logs, cached, marks, tails, before.ever_cached | cached)


def _is_plain_read(event: object) -> bool:
    """The kernel shows a cached, unmarked page only to a policy with a read path of its own."""
    if not isinstance(event, Visit):
        return False
    return event.caller == Caller.READ and event.cached and not event.marked
