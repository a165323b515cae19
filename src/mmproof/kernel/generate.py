"""Random scenarios, scaled to a device's window. A seed and the settings decide them."""

from collections.abc import Callable, Iterator
from itertools import islice
from random import Random

from msgspec.structs import replace

from mmproof.kernel.host import Host
from mmproof.kernel.recording import FILE, Scenario
from mmproof.machine.operations import (
    PAGE_SIZE,
    Advise,
    DontNeed,
    Mmap,
    Munmap,
    NoReuse,
    Open,
    Operation,
    Read,
    ReadDontCache,
    Throttle,
    Touch,
    WillNeed,
    pages_in,
)
from mmproof.policies.readahead.filemap import HPAGE_PMD_NR
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice

_ADVICE = ("NORMAL", "RANDOM", "SEQUENTIAL")
_LARGEST_WINDOW = 4096
_THREE_HUGE_PAGES = 3 * HPAGE_PMD_NR * PAGE_SIZE
_SCENARIOS_FOR_A_FILE = 10
"""A new size means writing and syncing, which takes longer than a scenario."""


class _Patterns:
    """Each kind of scenario is an endless series of operations."""

    def __init__(self, dice: Random, window: int, file_bytes: int) -> None:
        self._dice, self._window = dice, window
        self._pages = pages_in(file_bytes)
        self._recent = 0

    def _count(self) -> int:
        """Every order of magnitude, up to twice the window, is as likely as any other."""
        return int((2 * self._window + 1) ** self._dice.random())

    def _page(self) -> int:
        near = self._recent + self._dice.choice((-1, 1, 1)) * self._count()
        anywhere, last = self._dice.randrange(self._pages), self._pages - self._count()
        page = self._dice.choice((0, near, near, near, anywhere, anywhere, last))
        self._recent = max(0, min(page, self._pages - 1))
        return self._recent

    def _bytes(self, pages: int) -> int:
        is_whole = self._dice.random() < 0.8
        return max(0, pages * PAGE_SIZE - (0 if is_whole else self._dice.randrange(PAGE_SIZE)))

    def stream(self, fd: int = 0) -> Iterator[Operation]:
        offset, length = self._bytes(self._page()), self._bytes(self._count())
        while True:
            yield Read(fd, offset, length)
            offset += length
            self._recent = offset // PAGE_SIZE
            if self._recent >= self._pages:
                offset = self._bytes(self._page())
            if self._dice.random() < 0.2:
                length = self._bytes(self._count())

    def interleaved(self) -> Iterator[Operation]:
        yield Open(1, FILE)
        yield from self._mixed(self.stream(), self.stream(), self.stream(self._dice.randrange(2)))

    def strided(self) -> Iterator[Operation]:
        page, count = self._page(), self._dice.choice((1, 2, self._count()))
        stride = self._dice.choice((-count, count + 1, count + 2, count + self._count()))
        while True:
            yield Read(0, page * PAGE_SIZE, count * PAGE_SIZE)
            page = (page + stride) % self._pages

    def scattered(self) -> Iterator[Operation]:
        while True:
            yield Read(0, self._bytes(self._page()), self._bytes(self._count()))

    def advised(self) -> Iterator[Operation]:
        return self._mixed(self.stream(), self.stream(), self.scattered(), self._advice(True))

    def mapped(self, hugepage: bool = False) -> Iterator[Operation]:
        """Nothing is dropped while the file is mapped, since that races with the disk."""
        while True:
            yield from islice(self.advised(), self._dice.randrange(4))
            yield self._mmap(hugepage)
            sources = (self._touches(), self._touches(), self.stream(), self._advice(False))
            yield from islice(self._mixed(*sources[: self._dice.randint(1, 4)]), 15)
            yield Munmap(0)

    def hugepage(self) -> Iterator[Operation]:
        return self.mapped(hugepage=True)

    def dontcache(self) -> Iterator[Operation]:
        """Nothing is mapped: kernels differ on whether a mapped folio is dropped behind."""
        flagged, mixed = self._flagged(self.stream(), 1), self._flagged(self.stream(), 0.6)
        sources = (flagged, mixed, self._flagged(self.scattered(), 0.5))
        return self._mixed(*self._dice.sample(sources, self._dice.randint(1, 3)))

    def throttled(self) -> Iterator[Operation]:
        """Congestion comes and goes once, since bringing it about is slow."""
        uses = self._dice.choice((self.stream, self.advised, self.mapped))()
        for on in (True, False):
            yield from islice(uses, self._dice.randint(2, 10))
            yield Throttle(on)
        yield from uses

    def _flagged(self, reads: Iterator[Operation], share: float) -> Iterator[Operation]:
        for read in reads:
            assert isinstance(read, Read)
            yield ReadDontCache(*read) if self._dice.random() < share else read

    def _mmap(self, hugepage: bool = False) -> Mmap:
        advice = Advice[self._dice.choice(_ADVICE)]
        return Mmap(0, 0, advice, executable=self._dice.random() < 0.3, hugepage=hugepage)

    def _touches(self) -> Iterator[Operation]:
        while True:
            first, stride = self._page(), self._count()
            for page in range(first, self._pages, stride)[: self._dice.randint(1, 12)]:
                yield Touch(0, page)

    def _advice(self, drops: bool) -> Iterator[Operation]:
        while True:
            extent = self._bytes(self._page()), self._bytes(self._count())
            yield self._dice.choice(
                (
                    Advise(0, Pattern[self._dice.choice(_ADVICE)]),
                    WillNeed(0, *extent),
                    NoReuse(0),
                    DontNeed(0, *extent) if drops else WillNeed(0, *extent),
                )
            )

    def _mixed(self, *sources: Iterator[Operation]) -> Iterator[Operation]:
        while True:
            yield next(self._dice.choice(sources))


Kind = Callable[[_Patterns], Iterator[Operation]]
KINDS: tuple[Kind, ...] = (
    _Patterns.stream,
    _Patterns.interleaved,
    _Patterns.advised,
    _Patterns.mapped,
    _Patterns.strided,
    _Patterns.scattered,
)


def kinds_for(host: Host) -> tuple[Kind, ...]:
    optional = (
        (_Patterns.hugepage, host.hugepage),
        (_Patterns.dontcache, host.dontcache),
        (_Patterns.throttled, host.throttling),
    )
    return KINDS + tuple(kind for kind, is_possible in optional if is_possible)


def generate(host: Host, seed: int, count: int) -> Iterator[Scenario]:
    """A longer run begins with the scenarios of a shorter one."""
    dice, file_bytes, kinds = Random(seed), 0, kinds_for(host)
    for number in range(count):
        if number % _SCENARIOS_FOR_A_FILE == 0:
            file_bytes = file_size(host, dice)
        scenario = scenario_of(host, kinds[number % len(kinds)], file_bytes, dice)
        yield replace(scenario, id=f"{host.series}-{host.fs}/{scenario.kind}-{seed}-{number}")


def file_size(host: Host, dice: Random) -> int:
    pages = dice.randint(_window(host) // 2, 8 * _window(host))
    return pages * PAGE_SIZE - dice.choice((0, dice.randrange(PAGE_SIZE)))


def scenario_of(host: Host, kind: Kind, file_bytes: int, dice: Random) -> Scenario:
    window = _window(host)
    if kind is _Patterns.hugepage:  # Its windows do not go by the device's.
        window = max(window, HPAGE_PMD_NR)
        if file_bytes < _THREE_HUGE_PAGES:
            file_bytes += _THREE_HUGE_PAGES
    ops = tuple(islice(kind(_Patterns(dice, window, file_bytes)), dice.randint(10, 40)))
    return replace(host.scenario("", file_bytes, ops), kind=kind.__name__)


def _window(host: Host) -> int:
    return min(max(host.read_ahead_kb * 1024 // PAGE_SIZE, 8), _LARGEST_WINDOW)
