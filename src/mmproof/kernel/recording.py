"""A scenario: system calls on one file, and what the kernel held after each."""

from typing import Annotated

from msgspec import Meta, Struct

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
    ReadDontCache,
    Reclaim,
    Throttle,
    Touch,
    WillNeed,
    Write,
    pages_in,
)
from mmproof.machine.pageset import PageSet

FILE, ANON = 0, 1
"""The numbers of a scenario's only file, and of its only anonymous area."""
MOST_ANON_PAGES = 2**16

Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Positive = Annotated[int, Meta(ge=1, le=2**63 - 1)]
Kilobytes = Annotated[int, Meta(ge=0, le=2**22)]
Label = Annotated[str, Meta(max_length=200)]
Runs = tuple[tuple[Count, Positive], ...]
"""Ascending, each as its first page and its length."""

STAT_NAMES = (
    "file_mapped",
    "active_file",
    "inactive_file",
    "workingset_refault_file",
    "workingset_activate_file",
    "workingset_restore_file",
    "pgactivate",
    "pgdeactivate",
    "pgscan",
    "pgrefill",
)
ANON_STAT_NAMES = (
    "active_anon",
    "inactive_anon",
    "workingset_refault_anon",
    "workingset_activate_anon",
    "workingset_restore_anon",
)
_AnonStat = tuple[Count, Count, Count, Count, Count]
_Stat = Annotated[tuple[Count, ...], Meta(min_length=len(STAT_NAMES), max_length=len(STAT_NAMES))]
_Row = tuple[Count, Count, Count, Count]
_Tiers = tuple[_Row, _Row, _Row, _Row, _Row]


class Observation(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What is seen after an operation. Only recordings of reclaim have the counters."""

    resident: Runs
    stat: _Stat | None = None
    min_seq: Count | None = None
    gens: tuple[Count, ...] | None = None
    tiers: _Tiers | None = None
    short: bool | None = None
    file_dirty: Count | None = None
    anon_resident: Runs | None = None
    anon_stat: _AnonStat | None = None
    anon_min_seq: Count | None = None
    anon_gens: tuple[Count, ...] | None = None
    anon_tiers: _Tiers | None = None


RUNS = ("resident", "anon_resident")
"""The fields that list pages."""
COUNTERS = tuple(name for name in Observation.__struct_fields__ if name != "resident")


class Step(Observation, frozen=True):
    """A call, together with what was seen after it."""

    operation: Operation
    count: int = 1
    """A touch goes on over this many pages."""

    def operations(self) -> list[Operation]:
        if isinstance(op := self.operation, Touch):
            return [Touch(op.mapping, page) for page in range(op.page, op.page + self.count)]
        return [op]

    def __str__(self) -> str:
        match op := self.operation:
            case Open():
                return f"open the file again as fd {op.fd}"
            case Read():
                flag = " with RWF_DONTCACHE" if isinstance(op, ReadDontCache) else ""
                return f"read {_extent(op.offset, op.length)} on fd {op.fd}{flag}"
            case Write():
                return f"write {_extent(op.offset, op.length)} on fd {op.fd}"
            case Fsync():
                return f"fsync fd {op.fd}"
            case Advise() | NoReuse():
                return f"fadvise {fadvise_of(op)[1]} on fd {op.fd}"
            case WillNeed() | DontNeed():
                fd, advice, offset, length = fadvise_of(op)
                extent = _extent(offset, length) if length else f"from byte {offset}"
                return f"fadvise {advice} {extent} on fd {fd}"
        return self._describe_the_rest()

    def _describe_the_rest(self) -> str:
        """The calls that are not on a descriptor's data."""
        match op := self.operation:
            case Mmap():
                advice = op.advice.name + (" and HUGEPAGE" if op.hugepage else "")
                advice += ", executable" if op.executable else ""
                return f"map fd {op.fd} as mapping {op.mapping}, advised {advice}"
            case MapAnonymous():
                return f"map anonymous memory as mapping {op.mapping}"
            case Touch():
                return f"touch {_pages(op.page, self.count)} of mapping {op.mapping}"
            case Munmap():
                return f"unmap mapping {op.mapping}"
            case Reclaim():
                return f"reclaim {op.pages} pages"
            case Throttle():
                return f"{'start' if op.on else 'end'} congestion of the block cgroup"
        return repr(op)


class Scenario(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """It starts with nothing cached, and with descriptor 0 freshly opened."""

    id: Label
    kind: Label = ""
    kernel: Label
    kernel_release: Label = ""
    fs: Label = ""
    large_folios: bool
    page_size: Count
    read_ahead_kb: Kilobytes
    max_sectors_kb: Kilobytes
    file_bytes: Count
    timing_sensitive: bool
    lru_gen: Count | None = None
    memory_max_pages: Positive | None = None
    anon_pages: Annotated[int, Meta(ge=0, le=MOST_ANON_PAGES)] = 0
    swap_pages: Annotated[int, Meta(ge=0, le=MOST_ANON_PAGES)] = 0
    swappiness: Annotated[int, Meta(ge=0, le=200)] = 60
    smp: bool = True
    """Whether the kernel has CONFIG_SMP, which only reclaim can tell."""
    ops: tuple[Step, ...]

    @property
    def file_pages(self) -> int:
        return pages_in(self.file_bytes)

    @property
    def has_writes(self) -> bool:
        return any(isinstance(step.operation, Write) for step in self.ops)

    @property
    def is_about_reclaim(self) -> bool:
        if (self.lru_gen, self.memory_max_pages) != (None, None):
            return True
        return bool(self.anon_pages or self.swap_pages) or any(
            isinstance(step.operation, Reclaim)
            or any(getattr(step, name) is not None for name in COUNTERS)
            for step in self.ops
        )


def fadvise_of(op: Advise | NoReuse | WillNeed | DontNeed) -> tuple[int, str, int, int]:
    """The descriptor, the name after POSIX_FADV_, the offset and the length."""
    if isinstance(op, Advise):
        return op.fd, op.pattern.name, 0, 0
    if isinstance(op, NoReuse):
        return op.fd, "NOREUSE", 0, 0
    return op.fd, type(op).__name__.upper(), op.offset, op.length


def pages_of(runs: Runs) -> PageSet:
    edges: list[int] = []
    for start, count in runs:
        if edges and edges[-1] == start:
            edges[-1] += count
        else:
            edges += (start, start + count)
    return PageSet(tuple(edges))


def _extent(offset: int, length: int) -> str:
    if length == 0:
        return f"0 bytes at {offset}"
    first, last = offset // PAGE_SIZE, (offset + length - 1) // PAGE_SIZE
    pages = _pages(first, last + 1 - first)
    is_whole = offset % PAGE_SIZE == length % PAGE_SIZE == 0
    return pages if is_whole else f"{length} bytes at {offset} ({pages})"


def _pages(first: int, count: int) -> str:
    return f"page {first}" if count == 1 else f"pages {first}-{first + count - 1}"
