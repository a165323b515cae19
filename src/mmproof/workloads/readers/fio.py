"""fio's iologs: `FILE ACTION [OFFSET LENGTH]`, after a timestamp in version 3."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from typing_extensions import override

from mmproof.machine.operations import Advise, Close, DontNeed, Fsync, Open, Operation, Read, Write
from mmproof.policies.readahead.interface import Pattern
from mmproof.workloads.readers.reader import SPACES, Reader, whole_number
from mmproof.workloads.readers.source import LineError, quoted
from mmproof.workloads.workload import Summary

MAX_LENGTH = 2**32 - 1

_TRANSFERS: dict[str, type[Read | Write]] = {"read": Read, "write": Write}
_SYNCS = ("sync", "datasync")
_IGNORED = ("sync_file_range", "trim", "wait")
_FIELD = re.compile(f"[^{SPACES}]+")
_STEPS_TO_JUDGE = 64
_MOST_HELD = 100_000
_ONE_LOG_EACH = "if the log is cut, or those of several jobs ran together, give each job its own"


class FioReader(Reader):
    format = "fio"

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self._timed = False
        self._numbers: dict[str, int] = {}
        self._open: dict[str, Open] = {}

    @staticmethod
    def recognises(head: list[str]) -> bool:
        first = next((line.split() for line in head if line.strip() and line[0] != "#"), [])
        return first[:2] == ["fio", "version"]

    @override
    def operations(self, lines: Iterable[str]) -> Iterator[Operation]:
        """Each job appends a log of its own, which has advice of its own."""
        logged = self._logged(lines)
        for first in logged:
            job = chain(filter(None, [first]), iter(lambda: next(logged, None), None))
            held, pattern = _pattern_of(job)
            if held:
                self.warn(
                    f"A job's offsets look {pattern.name.lower()}. So, as in fio by default, each "
                    f"open drops the file's cache and advises {pattern.name}; --advice overrides "
                    "that. An iolog does not show direct=1."
                )
            for operation in chain(held, job):
                yield operation
                if isinstance(operation, Open):
                    yield from (DontNeed(operation.fd, 0, 0), Advise(operation.fd, pattern))

    def _logged(self, lines: Iterable[str]) -> Iterator[Operation | None]:
        """None stands for the start of a job."""
        summary, files = self.summary, self.summary.files
        for summary.lines, line in enumerate(lines, 1):
            fields = line.split() if line.isascii() else _FIELD.findall(line)
            if len(fields) != 4 + self._timed or fields[-3] not in _TRANSFERS or line[0] == "#":
                yield from self._other(fields)
                continue
            if self._timed:
                whole_number("timestamp", fields[0])
            offset, length = whole_number("offset", fields[-2]), whole_number("length", fields[-1])
            if length > MAX_LENGTH:
                raise LineError(f"the length is past fio's limit of {MAX_LENGTH:,} bytes")
            if (opened := self._open.get(fields[-4])) is None:
                raise LineError(f"{quoted(fields[-4])} is not open; {_ONE_LOG_EACH}")
            if length == 0:
                self.skipped["requests of length 0"] += 1
                continue
            self.request(files[opened.file], fields[-3] == "write", offset, length)
            yield _TRANSFERS[fields[-3]](opened.fd, offset, length)

    def _other(self, fields: list[str]) -> Iterator[Operation | None]:
        if not fields or fields[0].startswith("#"):
            self.skipped["comments" if fields else "blank lines"] += 1
        elif fields[:2] == ["fio", "version"]:  # Again for each job that appends to the log.
            if fields[2:] not in (["2", "iolog"], ["3", "iolog"]):
                raise LineError("only versions 2 and 3 of fio's iolog can be read")
            self._timed = fields[2] == "3"
            yield None
        elif len(fields) == 2 + self._timed and fields[-1] in ("add", "open", "close"):
            if self._timed:
                whole_number("timestamp", fields[0])
            yield from self._manage(fields[-2], fields[-1])
        elif len(fields) != 4 + self._timed:
            start = "TIME FILE" if self._timed else "FILE"
            raise LineError(
                f"expected {start} add|open|close, or {start} ACTION OFFSET LENGTH; {_ONE_LOG_EACH}"
            )
        elif fields[-3] in _SYNCS and fields[-4] in self._open:
            yield Fsync(self._open[fields[-4]].fd)
        elif fields[-3] in (*_SYNCS, *_IGNORED):
            self.skipped[f"{fields[-3]} lines"] += 1
        else:
            raise LineError(f"unknown action {quoted(fields[-3])}")

    def _manage(self, name: str, action: str) -> Iterator[Operation]:
        if action != "add" and name in self._open:
            yield Close(self._open.pop(name).fd)
        if action == "open":
            if name not in self._numbers:
                self._numbers[name] = self.new_file(name)
            self._open[name] = Open(next(self.fds), self._numbers[name])
            yield self._open[name]


def _pattern_of(job: Iterator[Operation]) -> tuple[list[Operation], Pattern]:
    """The operations that it has taken to tell, and the advice that fio gives for such a job.

    A sequential job may skip a fixed gap, and has a position each for reads and writes.
    """
    held: list[Operation] = []
    latest: dict[tuple[int, type], tuple[int, int]] = {}
    steps = regular = 0
    for operation in job:
        held.append(operation)
        if isinstance(operation, Read | Write):
            key, gap = (operation.fd, type(operation)), 0
            if key in latest:
                end, last_gap = latest[key]
                gap = operation.offset - end
                steps, regular = steps + 1, regular + (gap in (0, last_gap))
            latest[key] = operation.offset + operation.length, gap
        if steps == _STEPS_TO_JUDGE or len(held) == _MOST_HELD:
            break
    return held, Pattern.SEQUENTIAL if 2 * regular >= steps else Pattern.RANDOM
