"""The tables of bcc's ext4slower, xfsslower and their relatives, plain or with -j."""

import re
from collections.abc import Iterable, Iterator

from typing_extensions import override

from mmproof.machine.operations import Close, Fsync, Open, Operation, Read, Write
from mmproof.workloads.gaps import Gap
from mmproof.workloads.readers.reader import Reader, whole_number
from mmproof.workloads.readers.source import LineError
from mmproof.workloads.workload import Summary

_FLAGS = re.ASCII | re.IGNORECASE
_HEADER = re.compile(
    r"\s*TIME\s+COMM\s+PID\s+T\s+BYTES\s+OFF_KB\s+LAT\(ms\)\s+FILENAME\s*"
    r"|ENDTIME_\w+,TASK,PID,TYPE,BYTES,OFFSET_b,LATENCY_us,FILE\s*",
    _FLAGS,
)
# A task's name can hold spaces and commas, and so can a file's.
_ROW = re.compile(r"\s*+\S++ .{0,32}?\s(\d+)\s+([A-Z])\s+(\w+)\s+(\d+)\s+[\d.]+\s+(.*?)\s*", _FLAGS)
_CSV_ROW = re.compile(r"\d++,.{0,32}?,(\d+),([A-Z]),(\w+),(\d+),\d+,(.*?)\s*", _FLAGS)
_THRESHOLD = re.compile(r"Tracing .*slower than (?!0 )")
_CHATTER = re.compile(r"\s*(\^C)?\s*((Tracing|Detaching).*)?")
_KIB = 1024


class SlowerReader(Reader):
    format = "bcc"

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self._numbers: dict[str, int] = {}
        self._open: dict[tuple[str, str], int] = {}
        self._ends: dict[int, int] = {}

    @staticmethod
    def recognises(head: list[str]) -> bool:
        return any(map(_HEADER.fullmatch, head))

    @override
    def operations(self, lines: Iterable[str]) -> Iterator[Operation]:
        summary, has_begun = self.summary, False
        summary.notes.append(
            "The table has no folders or descriptors: files of one name count as one, and a "
            "process has each open once. OFF_KB is in KiB, rounded down."
        )
        for summary.lines, line in enumerate(lines, 1):
            if row := _ROW.fullmatch(line) or _CSV_ROW.fullmatch(line):
                yield from self._row(row, _KIB if row.re is _ROW else 1)
                continue
            is_header = bool(_HEADER.fullmatch(line))
            if re.search(r"lost \d+", line, _FLAGS):
                summary.gaps.add(Gap.LOST)
            elif _THRESHOLD.search(line):
                summary.gaps.add(Gap.SLOW_ONLY)
            elif has_begun and not is_header and not _CHATTER.fullmatch(line):
                raise LineError("this row is cut short or garbled; send the table to a file")
            has_begun |= is_header
            self.skipped["headers and other lines"] += 1

    def _row(self, row: re.Match[str], unit: int) -> Iterator[Operation]:
        pid, kind, name = row[1], row[2].upper(), row[5]
        if kind == "O" and (pid, name) in self._open:
            del self._ends[self._open[pid, name]]
            yield Close(self._open.pop((pid, name)))
        if kind not in "RWSF" or (kind in "RW" and row[3] == "0"):
            self.skipped["opens and empty requests"] += 1
            return
        if name not in self._numbers:
            self._numbers[name] = self.new_file(name)
        if (pid, name) not in self._open:
            self._open[pid, name] = fd = next(self.fds)
            self._ends[fd] = 0
            yield Open(fd, self._numbers[name])
        fd = self._open[pid, name]
        if kind in "SF":
            yield Fsync(fd)
            return
        offset, length = whole_number("offset", row[4]) * unit, whole_number("length", row[3])
        if offset <= self._ends[fd] < offset + unit:  # It goes on from where the last one ended.
            offset = self._ends[fd]
        self.request(self.summary.files[self._numbers[name]], kind == "W", offset, length)
        self._ends[fd] = offset + length
        yield (Write if kind == "W" else Read)(fd, offset, length)
