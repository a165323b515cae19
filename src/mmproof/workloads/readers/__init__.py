"""Traces in other tools' formats, told apart by their content."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from itertools import chain, islice
from pathlib import Path

from typing_extensions import override

from mmproof.errors import InputError
from mmproof.files import is_folder
from mmproof.machine.operations import Operation
from mmproof.workloads.facts import PREFIX
from mmproof.workloads.readers.fio import FioReader
from mmproof.workloads.readers.ftrace import FtraceReader
from mmproof.workloads.readers.reader import Reader
from mmproof.workloads.readers.slower import SlowerReader
from mmproof.workloads.readers.source import LineError, Source
from mmproof.workloads.readers.strace.perf import PerfReader
from mmproof.workloads.readers.strace.replay import StraceReader
from mmproof.workloads.readers.tables.columns import Columns, parse_columns
from mmproof.workloads.readers.tables.rows import CsvReader
from mmproof.workloads.readers.unusable import FOREIGN, OTHERS, refusal
from mmproof.workloads.workload import Summary, Workload

__all__ = ["open_trace"]

HEAD_LINES = 200
"""A format must show itself this early."""
_READERS = FioReader, PerfReader, StraceReader, FtraceReader


def open_trace(path: Path, columns: str | None = None) -> "Trace":
    """The trace in a file, or on standard input for `-`. `columns` is the text of --columns.

    Keep the result alive while pickled copies are in use: it owns the copy of standard input.
    """
    wanted = None if columns is None else parse_columns(columns)
    return Trace(Source.of(path), wanted)


class Trace(Workload):
    def __init__(self, source: Source, columns: Columns | None = None) -> None:
        self.name, self._source, self._columns = source.name, source, columns
        self._sizes: dict[int, int] = {}

    def take_sizes_from(self, place: Path) -> None:
        """Look for each file of unknown size: by its path, and by each end of that in `place`."""
        folder = place if is_folder(place) else place.parent
        for number, file in enumerate(self.summary().files):
            parts = () if file.size_known else Path(file.name).parts
            for path in (folder.joinpath(*parts[start:]) for start in range(len(parts))):
                with suppress(OSError, ValueError):
                    if path.is_file() and (size := path.stat().st_size) >= file.size:
                        self._sizes[number] = size
                        break
        self._apply_sizes(self.summary())

    def _apply_sizes(self, summary: Summary) -> None:
        for number, size in self._sizes.items():
            if not (file := summary.files[number]).only_grows:
                file.size, file.size_known, file.size_is_from_system = size, True, True

    @override
    def portable(self) -> Workload:
        other = copy(self)
        other._source = self._source.in_memory()
        return other

    @override
    def _operations(self, summary: Summary) -> Iterator[Operation]:
        lines = self._source.lines()
        head = list(islice(lines, HEAD_LINES))
        try:
            reader = self._reader(head, summary)
            yield from reader.operations(chain(head, lines))
        except LineError as error:
            raise self._source.error(error.line or summary.lines, error) from None
        self._apply_sizes(summary)
        if any(file.only_grows and not file.size_known for file in summary.files):
            reader.warn("A file that is only appended to, from offset 0, is taken to start empty.")
        if not summary.files and not summary.release:
            skipped = ", ".join(f"{kind} ({count:,})" for kind, count in summary.skipped.items())
            notes = (*summary.gaps.sentences(), *reader.warnings)
            raise InputError(
                f"{self.name}: no read or write of a file's cache in this {summary.format} trace"
                + (f"; skipped: {skipped}" if skipped else "")
                + "".join(f". {note.removesuffix('.')}" for note in notes)
            )

    def _reader(self, head: list[str], summary: Summary) -> Reader:
        if not any(map(str.strip, head)):
            raise InputError(f"{self.name}: empty, or blank for {HEAD_LINES} lines")
        if self._columns is None and SlowerReader.recognises(head):
            return SlowerReader(summary)
        is_saved = head[0].startswith(PREFIX)
        for kind in (StraceReader,) if is_saved else _READERS:
            if is_saved or kind.recognises(head):
                if self._columns is not None:
                    raise InputError(f"{self.name}: --columns is for CSV; this is {kind.format}")
                if kind is StraceReader and not is_saved:
                    _refuse(head, FOREIGN)
                return kind(summary)
        try:
            return CsvReader(summary, head, self._columns or Columns())
        except LineError:
            _refuse(head, FOREIGN | OTHERS)
            raise


def _refuse(head: list[str], formats: dict[str, str]) -> None:
    if found := refusal(head, formats):
        raise LineError(found[1], found[0])
