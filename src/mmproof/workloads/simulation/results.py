"""What a simulation finds. All of it is plain data."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.pageset import PageSet
from mmproof.workloads.simulation.settings import Settings


@dataclass(slots=True)
class Counts:
    requests: int = 0
    """Reads, writes, and touches of a mapped page."""
    bytes_asked: int = 0
    """By reads, up to the end of the file. A touch asks for its page."""
    bytes_written: int = 0
    pages_read: int = 0
    """Brought in from the device."""
    prefetched_unused: int = 0
    """Pages read that no request used before they were dropped, or before the workload ended."""
    blocking_misses: int = 0
    """Times that a request found its page missing, and had to wait for it."""
    evictions: int = 0
    """Pages that reclaim took. Those dropped by advice or truncation are not among them."""
    refaults: int = 0
    """Pages read from the device again after reclaim had taken them."""
    io_sizes: dict[int, int] = field(default_factory=dict)
    """How many I/Os there were of each size in bytes, smallest first."""
    pages_written: int = 0
    """To files, with a sync at the end."""
    pages_swapped_out: int = 0
    pages_swapped_in: int = 0
    """They are not among `pages_read`."""

    @property
    def bytes_read(self) -> int:
        return self.pages_read * PAGE_SIZE

    @property
    def ios(self) -> int:
        return sum(self.io_sizes.values())


def total_of(parts: Iterable[Counts]) -> Counts:
    total, sizes = Counts(), Counter[int]()
    names = [each.name for each in fields(Counts) if each.name != "io_sizes"]
    for part in parts:
        sizes.update(part.io_sizes)
        for name in names:
            setattr(total, name, getattr(total, name) + getattr(part, name))
    total.io_sizes = dict(sorted(sizes.items()))
    return total


class Ending(NamedTuple):
    """What is needed to set a file's cache at the end beside the pages that were read."""

    unread: PageSet
    """None of these was read: each was there before, or was written, or is a hole."""
    pages_kept: int
    """Those that were read and are still cached."""


class Measurement(NamedTuple):
    pages: int
    """Cached at the end, and neither there before, nor written by the program, nor a hole."""
    is_lower_bound: bool
    """The program dropped pages that it had read, and those left no sign."""

    def __str__(self) -> str:
        return f"{'>= ' if self.is_lower_bound else ''}{self.pages:,}"


@dataclass(frozen=True)
class FileRun:
    name: str
    """As the trace has it."""
    size: int
    """At the end."""
    size_source: str
    """given, trace, system or assumed."""
    pattern: str
    counts: Counts
    is_loader: bool = False
    has_unseen_reads: bool = False
    """Then its counts are of what the trace shows, and are no prediction."""
    minds_size: bool = False
    """Its size is assumed, and with another the counts could differ."""
    ending: Ending | None = None
    """For the files of `mmproof run`."""


class Point(NamedTuple):
    """A request, and the totals once it had been served."""

    request: int
    """They count from 1."""
    file: int
    page: int
    pages: int
    pages_asked: int
    pages_read: int


class Fetched(NamedTuple):
    """Adjacent pages that were read together."""

    request: int
    file: int
    page: int
    pages: int


@dataclass(frozen=True)
class Simulation:
    settings: Settings
    pattern: str
    """sequential, random, strided, backward, interleaved or mixed; none if nothing was read."""
    total: Counts
    files: tuple[FileRun, ...]
    """In the order of the workload's summary."""
    series: tuple[Point, ...]
    """Evenly thinned to about 2,000 at most, and ending with the last request."""
    fetches: tuple[Fetched, ...]
    """Thinned likewise."""
    notes: tuple[str, ...]
    """A line each, safe for a terminal. The workload's summary has its own."""
    pages_read_by_timing: dict[str, int] = field(default_factory=dict)
    """A run for each timing that was tried. All other figures are those of the first."""
    missing: tuple[str, ...] = ()
    """Why the figures may not be the answer, each with how to get it."""

    def without_loader(self) -> "Simulation":
        """With the files that only the dynamic loader used left out of every count."""
        files = tuple(file for file in self.files if not file.is_loader)
        total = total_of(file.counts for file in files)
        less = self.total.pages_read - total.pages_read
        by_timing = {name: pages - less for name, pages in self.pages_read_by_timing.items()}
        return replace(self, files=files, total=total, pages_read_by_timing=by_timing)

    @property
    def pages_read_range(self) -> tuple[int, int]:
        runs = [self.total.pages_read, *self.pages_read_by_timing.values()]
        return min(runs), max(runs)
