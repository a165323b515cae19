"""Scenarios for a guest, which vary the settings too. A seed and what the guest has decide them."""

from collections.abc import Iterator, Sequence
from itertools import count, cycle, islice
from random import Random

from msgspec.structs import replace

from mmproof.kernel.generate import file_size, kinds_for, scenario_of
from mmproof.kernel.host import Host
from mmproof.kernel.recording import FILE, Scenario, Step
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
    Reclaim,
    Touch,
)
from mmproof.policies.readahead.filemap import FAULT_AROUND_PAGES, MMAP_LOTSAMISS
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice

_READ_AHEAD_KB = (0, 16, 64, 128, 128, 128, 200, 512, 1024, 4096)
_MAX_SECTORS_KB = (64, 256, 1280, 1280)
_RECLAIM_PAGES = 768
_CUT_OFF_EVERY = 40
"""It takes ten times the steps of any other scenario."""


def generate_varied(
    hosts: Sequence[Host], lrus: Sequence[int], seed: int, total: int
) -> Iterator[Scenario]:
    """Every third is about reclaim, if `lrus` has any. That needs a host without large folios."""
    dice = Random(seed)
    readahead = _readahead(hosts, dice)
    sources = [readahead, readahead]
    if lrus:
        sources.append(_reclaim(next(it for it in hosts if not it.large_folios), lrus, dice))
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


def _reclaim(host: Host, lrus: Sequence[int], dice: Random) -> Iterator[Scenario]:
    """Readahead is off: under a limit, what its reads do depends on the speed of the disk."""
    host = host._replace(read_ahead_kb=0)
    for number in count():
        lru_gen = lrus[number % len(lrus)]
        limit = dice.randint(96, 320) if number // len(lrus) % 2 else None
        steps = islice(_uses(dice, reclaims=limit is None), dice.randint(10, 20))
        yield replace(
            host.scenario("", _RECLAIM_PAGES * PAGE_SIZE, ()),
            kind=f"{'mglru' if lru_gen else 'twolist'}{'-max' if limit else ''}",
            lru_gen=lru_gen,
            memory_max_pages=limit,
            ops=tuple(steps),
        )


def _uses(dice: Random, reclaims: bool) -> Iterator[Step]:
    """Reads and touches of a hot set and of a stream, with reclaim between them."""
    hot, stream, mappings = dice.randint(16, 96), 128, set[int]()
    yield Step(Open(1, FILE), resident=())
    while True:
        pages = dice.randint(1, 64)
        page = dice.choice((dice.randrange(hot), stream))
        if page == stream:
            stream = stream + pages if stream + pages + 64 <= _RECLAIM_PAGES else 128
        mapping, choice = dice.randrange(2), dice.random()
        if choice < 0.25 and reclaims:
            yield Step(Reclaim(dice.randint(1, 100)), resident=())
        elif choice < 0.7:
            yield Step(Read(dice.randrange(2), page * PAGE_SIZE, pages * PAGE_SIZE), resident=())
        elif choice < 0.74:
            advice_for_file = dice.choice((NoReuse(0), NoReuse(0), Advise(0, Pattern.NORMAL)))
            yield Step(advice_for_file, resident=())
        elif mapping in mappings and choice > 0.95:
            mappings.remove(mapping)
            yield Step(Munmap(mapping), resident=())
        else:
            if mapping not in mappings:
                mappings.add(mapping)
                advice = dice.choice((Advice.NORMAL, Advice.NORMAL, *Advice))
                yield Step(Mmap(mapping, 0, advice, dice.random() < 0.4), resident=())
            yield Step(Touch(mapping, page), pages, resident=())
