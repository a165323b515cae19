"""What a workload does, in the terms of machine/process.py, and what a pass over it finds out.

Offsets and lengths are bytes. Files count from 0 and index `Summary.files`. An `fd` numbers an open
file description, which duplicates and children share: it is opened before use and never reused.
Being tuples, a `Read` equals a `Write` of the same range, so tell operations apart by type.
"""

from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice

MAX_OFFSET = 2**63 - 1
"""No range ends past this, the largest file offset of Linux."""


class Open(NamedTuple):
    fd: int
    file: int


class Close(NamedTuple):
    """Its mappings are gone by now. What is still open when a workload ends is never closed."""

    fd: int


class Read(NamedTuple):
    """The length is what was asked for: above 0, and it may reach past the end of the file."""

    fd: int
    offset: int
    length: int


class Write(NamedTuple):
    """The length is what was written: above 0, and inside the file's size in the summary."""

    fd: int
    offset: int
    length: int


class Advise(NamedTuple):
    fd: int
    pattern: Pattern


class WillNeed(NamedTuple):
    """A length of 0 means to the end of the file."""

    fd: int
    offset: int
    length: int


class DontNeed(NamedTuple):
    """A length of 0 means to the end of the file."""

    fd: int
    offset: int
    length: int


class Mmap(NamedTuple):
    """Map the whole file."""

    mapping: int
    fd: int
    advice: Advice = Advice.NORMAL
    executable: bool = False


class Munmap(NamedTuple):
    mapping: int


class Touch(NamedTuple):
    """The page lies inside the file's size in the summary."""

    mapping: int
    page: int


class Size(NamedTuple):
    """The file is seen to have this size now. The summary has the largest that it ever had."""

    file: int
    size: int


Operation = (
    Open | Close | Read | Write | Advise | WillNeed | DontNeed | Mmap | Munmap | Touch | Size
)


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


@dataclass
class Summary:
    format: str = ""
    """strace, fio, ftrace, csv or pattern."""
    files: list[File] = field(default_factory=list)
    lines: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    """Lines that led to nothing, by a kind such as "failed calls"."""
    notes: list[str] = field(default_factory=list)
    """Sentences for the report, safe for a terminal."""
    can_simulate: bool = True
    """False for a trace of page cache adds and deletes alone, which holds no request."""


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
