"""Scenarios for a guest, which vary the settings too. A seed and what the guest has decide them."""

from collections.abc import Iterator, Sequence
from itertools import count, cycle, islice, product
from random import Random

from msgspec.structs import replace

from mmproof.kernel.generate import file_size, kinds_for, scenario_of
from mmproof.kernel.host import Host
from mmproof.kernel.recording import ANON, FILE, Scenario, Step
from mmproof.machine.operations import (
    PAGE_SIZE,
    Advise,
    DontNeed,
    Fsync,
    MapAnonymous,
    Mmap,
    Munmap,
    NoReuse,
    Open,
    Operation,
    Read,
    Reclaim,
    Touch,
    Write,
)
from mmproof.policies.readahead.filemap import FAULT_AROUND_PAGES, MMAP_LOTSAMISS
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice

_READ_AHEAD_KB = (0, 16, 64, 128, 128, 128, 200, 512, 1024, 4096)
_MAX_SECTORS_KB = (64, 256, 1280, 1280)
_RECLAIM_PAGES = 768
_SPARE_PAGES = 256
"""These follow in the file, and are never written."""
_SWAPPINESS = (0, 1, 10, 60, 100, 150, 200)
_AREA = 2
"""The anonymous mapping. Those of the file are 0 and 1."""
_CUT_OFF_EVERY = 40
"""It takes ten times the steps of any other scenario."""
MORE_KINDS = ("writes", "folios", "swap")
"""Of reclaim, beside that of clean single pages."""


def generate_varied(
    hosts: Sequence[Host], lrus: Sequence[int], seed: int, total: int, kinds: Sequence[str] = ()
) -> Iterator[Scenario]:
    """Every third is about reclaim, if `lrus` has any. With `kinds`, all are of those."""
    dice = Random(seed)
    sources = [] if kinds else [_readahead(hosts, dice)] * 2
    if lrus:
        able = reclaim_kinds(hosts)
        settings = cycle(product(kinds or ["clean"], (False, True), lrus))
        sources.append(
            reclaim_scenario(kind, able[kind], lru, limit, dice) for kind, limit, lru in settings
        )
    for number, source in enumerate(islice(cycle(sources), total)):
        scenario = next(source)
        name = f"{scenario.kernel}-{scenario.fs}/{scenario.kind}-{seed}-{number}"
        yield replace(scenario, id=name)


def _readahead(hosts: Sequence[Host], dice: Random) -> Iterator[Scenario]:
    """A few in a row share their settings and their file, since writing one is slow."""
    numbers, plain = count(), [it for it in hosts if not it.large_folios]
    for host in cycle(hosts):
        host = host._replace(
            read_ahead_kb=dice.choice(_READ_AHEAD_KB), max_sectors_kb=dice.choice(_MAX_SECTORS_KB)
        )
        size = file_size(host, dice)
        kinds = kinds_for(host)
        for number in islice(numbers, dice.randint(1, 3)):
            yield scenario_of(host, kinds[number % len(kinds)], size, dice)
            if number % _CUT_OFF_EVERY == _CUT_OFF_EVERY // 2:
                yield from (cut_off(it, dice) for it in plain[:1])


def cut_off(host: Host, dice: Random) -> Scenario:
    """Misses stop read-around, and hits bring it back. Only so can the count of hits be seen.

    Fault-around cancels a miss unless it finds nothing to map. So the file's last page is alone
    in its block, and gets the mark of a window of four. With large folios it would get none.
    """
    last = 8 * FAULT_AROUND_PAGES
    ops: list[Operation] = []
    for _ in range(MMAP_LOTSAMISS):
        ops += Mmap(0, 0), Touch(0, last), Munmap(0), DontNeed(0, 0, 0)
    first = dice.randrange(last - 32)
    ops += Mmap(0, 0), *(Touch(0, first + page) for page in dice.sample(range(32), 12))
    scenario = host._replace(read_ahead_kb=16).scenario("", (last + 1) * PAGE_SIZE, ops)
    return replace(scenario, kind="cut_off")


def reclaim_kinds(hosts: Sequence[Host]) -> dict[str, Host]:
    """Those that these filesystems allow, each with the one that it runs on."""
    kinds: dict[str, Host] = {}
    for host in reversed(hosts):
        if host.large_folios:
            kinds["folios"] = host
        else:
            kinds |= dict.fromkeys(("clean", "writes", "swap")[: 3 if host.swap else 2], host)
    return kinds


def reclaim_scenario(
    kind: str, host: Host, lru_gen: int, has_limit: bool, dice: Random
) -> Scenario:
    """Under a limit readahead is off: what its reads do then depends on the speed of the disk."""
    limit = dice.randint(96, 320) if has_limit else None
    ahead = dice.choice((64, 128, 128, 512)) if kind == "folios" and not has_limit else 0
    uses = _Uses(dice, reclaims=not has_limit and kind != "writes")
    # Fault-around skips the pages that are still being read, so readahead goes without mappings.
    sources = [uses.clean(maps=not ahead)]
    if kind == "swap":
        sources.append(uses.anonymous())
    elif kind != "clean" and limit:
        # Without readahead, only a write makes a large folio.
        sources += uses.bursts(limit), sources[0]
    elif kind == "writes":
        sources += [uses.writes()] * 2
    steps, length = [Step(Open(1, FILE), resident=())], dice.randint(10, 20)
    while len(steps) < (length if kind == "clean" else 2 * length):
        steps += next(dice.choice(sources))
    file_bytes = (_RECLAIM_PAGES + _SPARE_PAGES) * PAGE_SIZE
    scenario = replace(
        host._replace(read_ahead_kb=ahead).scenario("", file_bytes, ()),
        kind=f"{'mglru' if lru_gen else 'twolist'}-{kind}{'-max' if limit else ''}",
        lru_gen=lru_gen,
        memory_max_pages=limit,
        ops=tuple(steps),
    )
    if kind != "swap":
        return scenario
    # At 0 a cgroup never swaps, and so under a limit it would run out of memory.
    swappiness = dice.choice(_SWAPPINESS[1:] if limit else _SWAPPINESS)
    return replace(scenario, anon_pages=_RECLAIM_PAGES, swap_pages=2048, swappiness=swappiness)


def _steps(*ops: Operation, count: int = 1) -> list[Step]:
    return [Step(op, count if isinstance(op, Touch) else 1, resident=()) for op in ops]


class _Uses:
    """Endless series of a few steps each, on a hot set and on a stream."""

    def __init__(self, dice: Random, reclaims: bool) -> None:
        self._dice, self._reclaims = dice, reclaims
        self._in_file, self._in_area = self._extents(), self._extents()

    def _extents(self) -> Iterator[tuple[int, int]]:
        """Each as its first page and its length."""
        hot, stream = self._dice.randint(16, 96), 128
        while True:
            pages = self._dice.randint(1, 64)
            page = self._dice.choice((self._dice.randrange(hot), stream))
            if page == stream:
                stream = stream + pages if stream + pages + 64 <= _RECLAIM_PAGES else 128
            yield page, pages

    def _reclaim(self) -> list[Step]:
        return _steps(Reclaim(self._dice.randint(1, 100))) if self._reclaims else []

    def clean(self, maps: bool) -> Iterator[list[Step]]:
        dice, mappings = self._dice, set[int]()
        while True:
            page, pages = next(self._in_file)
            mapping, choice = dice.randrange(2), dice.random()
            if choice < 0.25 and self._reclaims:
                yield self._reclaim()
            elif choice < 0.7 or not maps:
                yield _steps(Read(dice.randrange(2), page * PAGE_SIZE, pages * PAGE_SIZE))
            elif choice < 0.74:
                yield _steps(dice.choice((NoReuse(0), NoReuse(0), Advise(0, Pattern.NORMAL))))
            elif mapping not in mappings:
                mappings.add(mapping)
                advice = dice.choice((Advice.NORMAL, Advice.NORMAL, *Advice))
                mmap = Mmap(mapping, 0, advice, dice.random() < 0.4)
                yield _steps(mmap, Touch(mapping, page), count=pages)
            elif choice > 0.95:
                mappings.remove(mapping)
                yield _steps(Munmap(mapping))
            else:
                yield _steps(Touch(mapping, page), count=pages)

    def writes(self) -> Iterator[list[Step]]:
        """A request that fails sleeps, and races with the flusher. So each gets clean pages."""
        dice = self._dice
        while True:
            if (choice := dice.random()) < 0.06:
                yield _steps(Fsync(0))
            elif choice < 0.4:
                pages = dice.randint(1, _SPARE_PAGES // 2)
                page = _RECLAIM_PAGES + dice.randrange(_SPARE_PAGES - pages)
                yield _steps(Read(1, page * PAGE_SIZE, pages * PAGE_SIZE), Reclaim(pages))
            else:
                page, pages = next(self._in_file)
                head, tail = (dice.choice((0, 0, dice.randrange(PAGE_SIZE // 2))) for _ in range(2))
                yield _steps(Write(0, page * PAGE_SIZE + head, pages * PAGE_SIZE - head - tail))

    def bursts(self, limit: int) -> Iterator[list[Step]]:
        """Whole pages, then fsync: a read would sleep. They leave a charge some clean pages."""
        while True:
            room, writes = limit // 2, []
            while room > 0:
                page, pages = next(self._in_file)
                writes.append(Write(0, page * PAGE_SIZE, min(pages, room) * PAGE_SIZE))
                room -= pages
            yield _steps(*writes[: self._dice.randint(1, 2 * len(writes))], Fsync(0))

    def anonymous(self) -> Iterator[list[Step]]:
        while True:
            yield _steps(MapAnonymous(_AREA, ANON))
            while (choice := self._dice.random()) < 0.97:
                page, pages = next(self._in_area)
                yield self._reclaim() if choice < 0.2 else _steps(Touch(_AREA, page), count=pages)
            yield _steps(Munmap(_AREA))
