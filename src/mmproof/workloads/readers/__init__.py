"""Traces in other tools' formats, told apart by their content."""

from collections.abc import Iterator
from copy import copy
from itertools import chain, islice
from pathlib import Path

from typing_extensions import override

from mmproof.errors import InputError
from mmproof.machine.operations import Operation
from mmproof.workloads.readers.fio import FioReader
from mmproof.workloads.readers.ftrace import FtraceReader
from mmproof.workloads.readers.reader import Reader
from mmproof.workloads.readers.source import LineError, Source
from mmproof.workloads.readers.strace.replay import StraceReader
from mmproof.workloads.readers.tables.columns import Columns, parse_columns
from mmproof.workloads.readers.tables.rows import CsvReader
from mmproof.workloads.workload import Summary, Workload

__all__ = ["open_trace"]

HEAD_LINES = 200
"""A format must show itself this early."""


def open_trace(path: Path, columns: str | None = None) -> Workload:
    """The trace in a file, or on standard input for `-`. `columns` is the text of --columns.

    Keep the result alive while pickled copies are in use: it owns the copy of standard input.
    """
    wanted = None if columns is None else parse_columns(columns)
    return Trace(Source.of(path), wanted)


class Trace(Workload):
    def __init__(self, source: Source, columns: Columns | None = None) -> None:
        self.name, self._source, self._columns = source.name, source, columns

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
        if not summary.files:
            skipped = ", ".join(f"{kind} ({count:,})" for kind, count in summary.skipped.items())
            raise InputError(
                f"{self.name}: no read or write of a file's cache in this {summary.format} trace"
                + (f"; skipped: {skipped}" if skipped else "")
                + "".join(f". {note.removesuffix('.')}" for note in reader.warnings)
            )

    def _reader(self, head: list[str], summary: Summary) -> Reader:
        if not any(map(str.strip, head)):
            raise InputError(f"{self.name}: empty, or blank for {HEAD_LINES} lines")
        for kind in (FioReader, StraceReader, FtraceReader):
            if kind.recognises(head):
                if self._columns is not None:
                    raise InputError(f"{self.name}: --columns is for CSV; this is {kind.format}")
                return kind(summary)
        return CsvReader(summary, head, self._columns or Columns())
