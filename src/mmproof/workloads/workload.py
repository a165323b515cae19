"""A workload: a kernel's operations, and what a pass over them finds out.

Files count from 0 and index `Summary.files`. An `fd` is opened before use and never reused.
"""

from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from mmproof.machine.operations import Operation
from mmproof.workloads.facts import FirstSeen
from mmproof.workloads.gaps import Gaps


@dataclass(slots=True)
class File:
    name: str
    """As the trace has it: pass it through `files.printable` for a terminal."""
    size: int = 0
    """The largest size seen, and at least the end of every byte known to have been there."""
    size_known: bool = False
    """If not, `size` is only a lower bound."""
    pages_added: int = 0
    """Pages that the traced kernel brought into its cache, to compare with a prediction."""
    pages_deleted: int = 0
    is_anonymous: bool = False
    """It is no file but an area of anonymous memory, which `MapAnonymous` maps."""
    size_is_from_system: bool = False
    only_grows: bool = False
    """Each request is a write past all before it, from offset 0. So it is taken to start empty."""
    is_loader: bool = False
    """Only the dynamic loader has used it."""
    has_unseen_reads: bool = False
    first_seen: FirstSeen | None = None
    path: str = ""
    """Its last name, if it was renamed."""


@dataclass
class Summary:
    format: str = ""
    """strace, perf trace, fio, ftrace, bcc, csv or pattern."""
    files: list[File] = field(default_factory=list)
    lines: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    """Lines that led to nothing, by a kind such as "failed calls"."""
    notes: list[str] = field(default_factory=list)
    """Sentences for the report, safe for a terminal."""
    can_simulate: bool = True
    """False for a trace of page cache adds and deletes alone, which holds no request."""
    gaps: Gaps = field(default_factory=Gaps)
    release: str = ""
    """Of the kernel on which `mmproof run` saved it."""


class Workload(ABC):
    """Operations that can be iterated any number of times, and pickled for another process."""

    name: str
    _summary: Summary | None = None

    @abstractmethod
    def _operations(self, summary: Summary) -> Iterator[Operation]:
        """One pass, which fills in the summary."""

    def __iter__(self) -> Iterator[Operation]:
        summary = Summary()
        yield from self._operations(summary)
        self._summary = summary

    def summary(self) -> Summary:
        """Makes a whole pass unless one has been made, so any `InputError` comes up here."""
        if self._summary is None:
            deque(self, maxlen=0)
        assert self._summary is not None
        return self._summary

    def portable(self) -> "Workload":
        """The same workload, for a machine that cannot see this one's files."""
        return self
