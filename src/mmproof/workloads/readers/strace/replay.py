"""The calls that move data or give advice, and the reader that hands out all the others."""

import re
from collections.abc import Iterable, Iterator

from typing_extensions import override

from mmproof.machine.operations import (
    MAX_OFFSET,
    MAX_RW_COUNT,
    PAGE_SIZE,
    Advise,
    DontNeed,
    FailedRead,
    NoReuse,
    NoWaitRead,
    Operation,
    Read,
    ReadDontCache,
    WillNeed,
)
from mmproof.policies.readahead.interface import Pattern
from mmproof.workloads.gaps import Gap
from mmproof.workloads.readers.reader import Reader, whole_number
from mmproof.workloads.readers.source import LineError, quoted
from mmproof.workloads.readers.strace.calls import ATTACHED, EXITS, FACT, Calls, looks_like_strace
from mmproof.workloads.readers.strace.descriptors import Descriptors, Handler
from mmproof.workloads.readers.strace.files import Files
from mmproof.workloads.readers.strace.inodes import Inodes
from mmproof.workloads.readers.strace.known import RECLAIM_KNOB, UNMODELLED
from mmproof.workloads.readers.strace.mappings import Mappings
from mmproof.workloads.readers.strace.processes import Process
from mmproof.workloads.readers.strace.syntax import Call
from mmproof.workloads.workload import Summary

PIPE_BYTES = 16 * PAGE_SIZE
"""sendfile and copy_file_range read through a pipe, and ask for no more than fits in it."""

_READS = ("read", "pread", "pread64", "readv", "preadv", "preadv2")
_WRITES = ("write", "pwrite", "pwrite64", "writev", "pwritev", "pwritev2")
_COPIES = ("sendfile", "sendfile64", "copy_file_range", "splice")
_SINK_ERRORS = ("EAGAIN", "EPIPE", "ECONNRESET", "ENOSPC")
_RWF_DONTCACHE = 0x80
_PATTERNS = {f"POSIX_FADV_{pattern.name}": pattern for pattern in Pattern}


class StraceReader(Reader):
    format = "strace"

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self._gaps = summary.gaps
        self._descriptors, self._files = Descriptors(summary.gaps), Files(self)
        self._file = self._descriptors.file
        self._inodes = Inodes(self, self._descriptors, self._files)
        self._mappings = Mappings(self, self._descriptors, self._files)
        self.handlers: dict[str, Handler] = {
            **self._descriptors.handlers,
            **self._inodes.handlers,
            **self._mappings.handlers,
            **dict.fromkeys((*_READS, *_WRITES), self._transfer),
            **dict.fromkeys(_COPIES, self._copy),
            **dict.fromkeys(("fsync", "fdatasync"), self._sync),
            **dict.fromkeys(("sync_file_range", "sync_file_range2"), self._sync_range),
            **dict.fromkeys(("sync", "syncfs"), lambda *_: self._files.sync_all()),
            **dict.fromkeys(("lseek", "_llseek"), self._seek),
            **dict.fromkeys(("fadvise64", "fadvise64_64", "readahead"), self._advise),
            **dict.fromkeys(("io_submit", "io_uring_enter"), self._asynchronous),
        }

    @staticmethod
    def recognises(head: list[str]) -> bool:
        return any(map(looks_like_strace, head))

    @override
    def operations(self, lines: Iterable[str]) -> Iterator[Operation]:
        processes, made = self._descriptors.processes, self._files.made
        for call in Calls(self.summary, {*self.handlers, *EXITS}).read(lines):
            try:
                self._apply(call)
            except LineError as error:
                raise LineError(str(error), call.line) from None
            if processes.unmapped:
                self._mappings.release()
            for closed in processes.closed:
                self._files.close(closed)
            processes.closed.clear()
            yield from self._take(made)
        self._conclude()
        yield from self._take(made)

    def _take(self, made: list[Operation | Iterator[Operation]]) -> Iterator[Operation]:
        for each in made:
            if isinstance(each, tuple):
                yield each
            else:
                yield from each
        made.clear()

    def _conclude(self) -> None:
        for piece in self._descriptors.processes.pieces():
            self._files.note_unseen(piece.mapped)
        # The loader maps its list of libraries as soon as it has opened it.
        if self._descriptors.has_loaded and not self._mappings.has_any:
            self._gaps.add(Gap.FILTERED)
        if Gap.ASYNCHRONOUS in self._gaps:
            for inode in self._descriptors.readable.values():
                self._files.number(inode)
            for file in self.summary.files:
                file.has_unseen_reads |= not file.is_loader

    def _apply(self, call: Call) -> None:
        processes = self._descriptors.processes
        if call.name in EXITS:
            processes.exit(call.pid)
            return
        process = processes.get(call.pid, is_new=call.name == ATTACHED)
        if call.name == FACT:
            self._inodes.learn(process, call.text(0))
        elif call.result is None:
            self._failed(process, call)
        elif call.name != ATTACHED:
            self.handlers[call.name](process, call, call.result)

    def _failed(self, process: Process, call: Call) -> None:
        """Some calls fail only after they have brought pages in."""
        self.skipped["failed calls"] += 1
        if call.name in _READS and call.error in ("EFAULT", "EAGAIN"):
            if opened := self._file(process, call):
                offset, asked = _offset(call), _asked(call, PAGE_SIZE)
                kind = NoWaitRead if call.error == "EAGAIN" else FailedRead
                self._files.request(kind, opened, self._files.advance(opened, offset, 0), asked)
        elif call.name.startswith("sendfile") and call.error in _SINK_ERRORS:
            if source := self._file(process, call, 1):
                start = self._files.advance(source, call.pointed_to(2), 0)
                asked = min(call.number(3, "length"), PIPE_BYTES)
                self._files.request(FailedRead, source, start, asked)
        elif (call.name, call.error) == ("lseek", "ESPIPE") and (pipe := self._file(process, call)):
            pipe.inode.is_file = False

    def _skip(self, process: Process, call: Call, place: int = 0) -> None:
        is_write = call.name in _WRITES
        if found := self._descriptors.find(process, call, place):
            self.skipped["calls on pipes, sockets and devices"] += 1
            if found.inode.is_doubtful and call.name in _READS:
                self._gaps.add(Gap.KIND, found.inode.name)
            if is_write and RECLAIM_KNOB.search(found.inode.name):
                self._gaps.add(Gap.CALL, f"a write to {found.inode.name}")
            return
        self.skipped["calls on unknown descriptors"] += 1
        number = call.descriptor(place)[0]
        if call.result and (not is_write or number > 2):
            self._gaps.add(Gap.DESCRIPTOR, f"descriptor {number}")

    def _transfer(self, process: Process, call: Call, result: int) -> None:
        offset = _offset(call)
        flags = call.flags(4) if call.name in ("preadv2", "pwritev2") else set()
        if (opened := self._file(process, call, seekable=offset is not None)) is None:
            self._skip(process, call)
        elif call.name in _WRITES:
            self._files.write(opened, offset, _moved(result), flags)
            if _dontcache(call):
                self._gaps.add(Gap.CALL, "a write with RWF_DONTCACHE")
        else:
            asked = _asked(call, result)
            start = self._files.advance(opened, offset, _moved(result, asked))
            stops_early = "RWF_NOWAIT" in flags and 0 < result < asked
            self._files.saw(opened.inode, start, result, at_end=result < asked and not stops_early)
            kind = ReadDontCache if _dontcache(call) else Read
            self._files.request(kind, opened, start, result if stops_early else asked)
            if stops_early:
                self._files.request(NoWaitRead, opened, start + result, asked - result)

    def _copy(self, process: Process, call: Call, result: int) -> None:
        sends = call.name.startswith("sendfile")
        at_source, at_sink, at_offset, at_length = (1, 0, 2, 3) if sends else (0, 2, 1, 4)
        source, sink = self._file(process, call, at_source), self._file(process, call, at_sink)
        asked = min(call.number(at_length, "length"), MAX_RW_COUNT)
        _moved(result, asked)
        if source:
            start = self._files.advance(source, call.pointed_to(at_offset), result)
            # A short count may be the sink's doing, so only 0 shows the end of the file.
            self._files.saw(source.inode, start, result, at_end=result == 0 < asked)
            piece = max(PIPE_BYTES, result) if call.name == "splice" else PIPE_BYTES
            for done in range(0, result or 1, piece):
                self._files.request(Read, source, start + done, min(piece, asked - done))
        if sink and result:
            self._files.write(sink, None if sends else call.pointed_to(3), result, flags=set())
        if not source and (not sink or self._descriptors.find(process, call, at_source) is None):
            self._skip(process, call, at_source)

    def _sync(self, process: Process, call: Call, _: int) -> None:
        if opened := self._file(process, call):
            self._files.sync(opened)
        else:
            self._skip(process, call)

    def _sync_range(self, process: Process, call: Call, result: int) -> None:
        if "WAIT" not in call.text(3 if call.name == "sync_file_range" else 1):
            self.skipped["syncs that do not wait"] += 1
            return
        self.warn("A sync_file_range that waits is taken for an fsync of the whole file.")
        self._sync(process, call, result)

    def _seek(self, process: Process, call: Call, result: int) -> None:
        wide = call.name == "_llseek"
        position = (call.pointed_to(2) or 0) if wide else result
        # Asking where it stands works on /dev/null too, so that does not show a file.
        if opened := self._file(process, call, seekable=call.text(1) != "0"):
            opened.position = position
            if "SEEK_END" in call.flags(2 + wide):
                back = call.text(1).startswith("-")
                distance = whole_number("offset", call.text(1).removeprefix("-"))
                self._files.learn_size(
                    opened.inode, max(position + (distance if back else -distance), 0)
                )

    def _advise(self, process: Process, call: Call, _: int) -> None:
        if (opened := self._file(process, call, seekable=True)) is None:
            self._skip(process, call)
            return
        offset = min(call.number(1, "offset"), MAX_OFFSET)
        length = min(call.number(2, "length"), MAX_OFFSET - offset)
        advice = (
            "POSIX_FADV_WILLNEED" if call.name == "readahead" else min(call.flags(3), default="")
        )
        if advice in _PATTERNS:
            self._files.made.append(Advise(self._files.fd(opened), _PATTERNS[advice]))
        elif advice == "POSIX_FADV_WILLNEED":
            self._files.made.append(WillNeed(self._files.fd(opened), offset, length))
        elif advice == "POSIX_FADV_DONTNEED":
            self._files.made.append(DontNeed(self._files.fd(opened), offset, length))
        elif advice == "POSIX_FADV_NOREUSE":
            self._files.made.append(NoReuse(self._files.fd(opened)))
        else:
            raise LineError(f"unknown advice {quoted(call.text(3))}")

    def _asynchronous(self, _: Process, __: Call, result: int) -> None:
        self.skipped["asynchronous submissions"] += 1
        if result:
            self._gaps.add(Gap.ASYNCHRONOUS)


def calls_that_matter() -> list[str]:
    return sorted({*StraceReader(Summary()).handlers, *UNMODELLED, "exit", "exit_group"})


def _offset(call: Call) -> int | None:
    """None for a transfer at the file's position."""
    return None if call.name[0] != "p" or call.text(3) == "-1" else call.number(3, "offset")


def _asked(call: Call, otherwise: int) -> int:
    asked = call.vector_length(1) if "v" in call.name else call.number(2, "length")
    return min(otherwise if asked is None else asked, MAX_RW_COUNT)


def _dontcache(call: Call) -> bool:
    """An strace that is older than the flag shows it as a number."""
    if call.name not in ("preadv2", "pwritev2"):
        return False
    numbers = re.findall(r"0x[0-9a-f]{1,8}\b", call.text(4))
    return "RWF_DONTCACHE" in call.flags(4) or any(int(n, 16) & _RWF_DONTCACHE for n in numbers)


def _moved(result: int, asked: int = MAX_RW_COUNT) -> int:
    if result > asked:
        raise LineError(f"the call returned {result:,} bytes, but can move only {asked:,}")
    return result
