"""A scenario: system calls on one file, and what the kernel held after each."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from mmproof.machine.pageset import PageSet

PAGE_SIZE = 4096
MAX_OPERATIONS = 100_000

Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Positive = Annotated[int, Meta(ge=1, le=2**63 - 1)]
Kilobytes = Annotated[int, Meta(ge=0, le=2**22)]
Label = Annotated[str, Meta(max_length=200)]
Runs = tuple[tuple[Count, Positive], ...]
"""Ascending, each as its first page and its length."""

FileAdvice = Literal["NORMAL", "RANDOM", "SEQUENTIAL", "WILLNEED", "DONTNEED"]
MapAdvice = Literal["NORMAL", "RANDOM", "SEQUENTIAL"]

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
_Stat = Annotated[tuple[Count, ...], Meta(min_length=len(STAT_NAMES), max_length=len(STAT_NAMES))]
_Tiers = tuple[Count, Count, Count, Count]


class Observation(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What is seen after an operation. Only recordings of reclaim have the counters."""

    resident: Runs
    stat: _Stat | None = None
    min_seq: Count | None = None
    gens: tuple[Count, ...] | None = None
    tiers: tuple[_Tiers, _Tiers, _Tiers, _Tiers, _Tiers] | None = None
    short: bool | None = None


COUNTERS = tuple(name for name in Observation.__struct_fields__ if name != "resident")


class _Operation(Observation, frozen=True, tag_field="op", tag=str.lower):
    """A call, together with what was seen after it."""


class Open(_Operation, frozen=True):
    fd: Count

    def __str__(self) -> str:
        return f"open the file again as fd {self.fd}"


class Read(_Operation, frozen=True):
    fd: Count
    offset: Count
    length: Count

    def __str__(self) -> str:
        return f"read {_extent(self.offset, self.length)} on fd {self.fd}"


class Fadvise(_Operation, frozen=True):
    fd: Count
    advice: FileAdvice
    offset: Count
    length: Count

    def __str__(self) -> str:
        if self.advice not in ("WILLNEED", "DONTNEED"):
            return f"fadvise {self.advice} on fd {self.fd}"
        extent = _extent(self.offset, self.length) if self.length else f"from byte {self.offset}"
        return f"fadvise {self.advice} {extent} on fd {self.fd}"


class Mmap(_Operation, frozen=True):
    fd: Count
    map: Count
    advice: MapAdvice
    exec: bool = False

    def __str__(self) -> str:
        executable = ", executable" if self.exec else ""
        return f"map fd {self.fd} as mapping {self.map}, advised {self.advice}{executable}"


class Touch(_Operation, frozen=True):
    map: Count
    page: Count
    count: Positive = 1

    def __str__(self) -> str:
        return f"touch {_pages(self.page, self.count)} of mapping {self.map}"


class Munmap(_Operation, frozen=True):
    map: Count

    def __str__(self) -> str:
        return f"unmap mapping {self.map}"


class Reclaim(_Operation, frozen=True):
    pages: Count

    def __str__(self) -> str:
        return f"reclaim {self.pages} pages"


Operation = Open | Read | Fadvise | Mmap | Touch | Munmap | Reclaim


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
    ops: Annotated[tuple[Operation, ...], Meta(min_length=1, max_length=MAX_OPERATIONS)]

    @property
    def file_pages(self) -> int:
        return -(-self.file_bytes // PAGE_SIZE)

    @property
    def is_about_reclaim(self) -> bool:
        return (self.lru_gen, self.memory_max_pages) != (None, None) or any(
            isinstance(op, Reclaim) or any(getattr(op, name) is not None for name in COUNTERS)
            for op in self.ops
        )


def runs_of(pages: PageSet) -> Runs:
    return tuple((start, end - start) for start, end in pages.runs())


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
