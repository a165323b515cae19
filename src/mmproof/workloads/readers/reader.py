"""What the readers share: numbering files and descriptions, and keeping the summary."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import count
from typing import ClassVar

from mmproof.machine.operations import MAX_OFFSET, PAGE_SIZE, Operation, pages_in
from mmproof.workloads.readers.source import LineError, quoted
from mmproof.workloads.workload import File, Summary

MAX_FILES = 1_000_000
MAX_NAME = 4096
MAX_TOUCHED = 64 << 30
"""Bytes in one line, which becomes an operation for each page."""
SPACES = " \t\r\f\v"
"""A no-break space is none: it can be part of a name."""


class Reader(ABC):
    """One pass over one trace. `summary.lines` is the number of the line being read."""

    format: ClassVar[str]

    def __init__(self, summary: Summary) -> None:
        summary.format = self.format
        self.summary, self.skipped = summary, summary.skipped
        self.fds = count()
        self.warnings: list[str] = []

    @abstractmethod
    def operations(self, lines: Iterable[str]) -> Iterator[Operation]: ...

    def new_file(self, name: str) -> int:
        files = self.summary.files
        if len(files) == MAX_FILES:
            raise LineError(f"past the limit of {MAX_FILES:,} files")
        files.append(File(checked_name(name)))
        return len(files) - 1

    def request(self, file: File, is_write: bool, offset: int, length: int) -> None:
        """Take in what a request says about its file's size, where nothing else does."""
        is_appended = offset >= file.size if file.only_grows else offset == file.size == 0
        file.only_grows = is_write and is_appended
        file.size = max(file.size, end_of(offset, length))

    def warn(self, note: str) -> None:
        """Note, once, something that was left out or assumed."""
        if note not in self.warnings:
            self.warnings.append(note)
            self.summary.notes.append(note)


def checked_name(name: str) -> str:
    if len(name) > MAX_NAME:
        raise LineError(f"a file name is past the limit of {MAX_NAME:,} characters")
    return name


def whole_number(what: str, text: str) -> int:
    """A number as programs print it: decimal digits alone."""
    if not (text.isascii() and text.isdigit()):
        fault = "negative" if text[:1] == "-" and text[1:].isdigit() else "not a whole number"
        raise LineError(f"the {what} {quoted(text)} is {fault}")
    if len(text) > 20:
        raise LineError(f"the {what} {quoted(text)} is past the limit of 2^63 - 1")
    return int(text)


def touched_pages(offset: int, length: int) -> range:
    if length > MAX_TOUCHED:
        raise LineError(f"one line touches more than the limit of {MAX_TOUCHED >> 30} GiB")
    return range(offset // PAGE_SIZE, pages_in(offset + length))


def end_of(offset: int, length: int) -> int:
    if offset + length > MAX_OFFSET:
        raise LineError("the range ends past the limit of 2^63 - 1 bytes")
    return offset + length
