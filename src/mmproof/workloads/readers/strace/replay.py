"""The calls that move data, give advice or show a size, as operations."""

import re
from collections.abc import Iterable, Iterator

from typing_extensions import override

from mmproof.machine.operations import (
    MAX_OFFSET,
    MAX_RW_COUNT,
    PAGE_SIZE,
    Advise,
    Close,
    DontNeed,
    NoReuse,
    Operation,
    Read,
    ReadDontCache,
    WillNeed,
)
from mmproof.policies.readahead.interface import Pattern
from mmproof.workloads.readers.reader import Reader, whole_number
from mmproof.workloads.readers.source import LineError, quoted
from mmproof.workloads.readers.strace.calls import ATTACHED, EXITS, Calls, looks_like_strace
from mmproof.workloads.readers.strace.descriptors import Descriptors, Handler
from mmproof.workloads.readers.strace.files import Files
from mmproof.workloads.readers.strace.processes import MAX_IDLE, Description, Process
from mmproof.workloads.readers.strace.syntax import Call
from mmproof.workloads.workload import Summary

PIPE_BYTES = 16 * PAGE_SIZE
"""sendfile and copy_file_range read through a pipe, and ask for no more than fits in it."""

_READS = ("read", "pread", "pread64", "readv", "preadv", "preadv2")
_WRITES = ("write", "pwrite", "pwrite64", "writev", "pwritev", "pwritev2")
_STATS = "stat stat64 lstat lstat64 fstat fstat64 newfstatat fstatat64 statx"
_RWF_DONTCACHE = 0x80
_PATTERNS = {f"POSIX_FADV_{pattern.name}": pattern for pattern in Pattern}
_LIBRARY = re.compile(r"\.so(\.|$)|/locale|/gconv")


class StraceReader(Reader):
    format = "strace"

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self._descriptors = Descriptors(self.warn)
        self._files = Files(self)
        self._mapped: dict[str, None] = {}
        self._handlers: dict[str, Handler] = {
            **self._descriptors.handlers,
            **dict.fromkeys(("open", "openat", "openat2", "creat"), self._open),
            **dict.fromkeys((*_READS, *_WRITES), self._transfer),
            **dict.fromkeys(("sendfile", "sendfile64", "copy_file_range", "splice"), self._copy),
            **dict.fromkeys(("fsync", "fdatasync"), self._sync),
            **dict.fromkeys(("sync_file_range", "sync_file_range2"), self._sync_range),
            **dict.fromkeys(("sync", "syncfs"), lambda *_: self._files.sync_all()),
            **dict.fromkeys(("lseek", "_llseek"), self._seek),
            **dict.fromkeys(("fadvise64", "fadvise64_64", "readahead"), self._advise),
            **dict.fromkeys(_STATS.split(), self._stat),
            **dict.fromkeys(("ftruncate", "ftruncate64"), self._truncate),
            **dict.fromkeys(("mmap", "mmap2"), self._map),
            **dict.fromkeys(("io_submit", "io_uring_enter"), self._asynchronous),
        }

    @staticmethod
    def recognises(head: list[str]) -> bool:
        return any(map(looks_like_strace, head))

    @override
    def operations(self, lines: Iterable[str]) -> Iterator[Operation]:
        closed = self._descriptors.processes.closed
        for call in Calls(self.summary, {*self._handlers, *EXITS}).read(lines):
            try:
                self._apply(call)
            except LineError as error:
                raise LineError(str(error), call.line) from None
            yield from self._files.made
            yield from map(Close, closed)
            self._files.made.clear()
            closed.clear()
        if self._mapped:
            names = sorted(self._mapped, key=lambda name: bool(_LIBRARY.search(name)))
            self.warn(
                "strace cannot see page faults, so reads through the mapped files are missing: "
                + ", ".join(map(quoted, names[:3]))
                + (f" and {len(names) - 3:,} more." if len(names) > 3 else ".")
            )

    def _apply(self, call: Call) -> None:
        processes = self._descriptors.processes
        if call.name in EXITS:
            processes.exit(call.pid)
            return
        process = processes.get(call.pid, is_new=call.name == ATTACHED)
        if call.result is None:
            self.skipped["failed calls"] += 1
        elif call.name != ATTACHED:
            self._handlers[call.name](process, call, call.result)

    def _file(
        self, process: Process, call: Call, place: int = 0, seekable: bool = False
    ) -> Description | None:
        found = self._descriptors.find(process, call, place, seekable)
        return found if found and found.inode.is_file else None

    def _skip(self, process: Process, call: Call, place: int = 0) -> None:
        if self._descriptors.find(process, call, place):
            self.skipped["calls on pipes, sockets and devices"] += 1
            return
        self.skipped["calls on unknown descriptors"] += 1
        if call.name not in _WRITES or call.descriptor(place)[0] > 2:
            self.warn("I/O on descriptors that the trace does not open is left out: use strace -y.")

    def _open(self, process: Process, call: Call, result: int) -> None:
        opened = self._descriptors.open(process, call, result)
        if "O_TRUNC" in opened.flags or {"O_CREAT", "O_EXCL"} <= opened.flags:
            self._files.cut(opened, 0)

    def _truncate(self, process: Process, call: Call, _: int) -> None:
        if opened := self._file(process, call, seekable=True):
            self._files.cut(opened, call.number(1, "size"))

    def _transfer(self, process: Process, call: Call, result: int) -> None:
        at_position = call.name[0] != "p" or call.text(3) == "-1"
        offset = None if at_position else call.number(3, "offset")
        if (opened := self._file(process, call, seekable=not at_position)) is None:
            self._skip(process, call)
        elif call.name in _WRITES:
            flags = call.flags(4) if call.name == "pwritev2" else set()
            self._files.write(opened, offset, _moved(result), flags)
            if _dontcache(call):
                self.warn("A write with RWF_DONTCACHE is taken for a plain one, and stays cached.")
        else:
            asked = call.vector_length(1) if "v" in call.name else call.number(2, "length")
            asked = min(result if asked is None else asked, MAX_RW_COUNT)
            start = self._files.advance(opened, offset, _moved(result, asked))
            may_stop_early = call.name == "preadv2" and "RWF_NOWAIT" in call.flags(4)
            self._files.saw(
                opened.inode, start, result, at_end=result < asked and not may_stop_early
            )
            self._files.request(ReadDontCache if _dontcache(call) else Read, opened, start, asked)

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
        if not source and not sink:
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

    def _stat(self, process: Process, call: Call, _: int) -> None:
        relative = call.name in ("newfstatat", "fstatat64", "statx")
        status = call.text(4 if call.name == "statx" else 1 + relative)
        kind, size = re.search(r"S_IF[A-Z]+", status), re.search(r"stx?_size=(\d+)", status)
        if kind is None or kind[0] == "S_IFLNK":
            return
        if call.name in ("fstat", "fstat64") or (relative and not call.path(1)):
            if (opened := self._descriptors.find(process, call, seekable=True)) is None:
                return
            inode = opened.inode
        else:
            path = self._descriptors.path(process, call, relative, relative)
            inode = self._descriptors.names.find(path)
        inode.is_file &= kind[0] == "S_IFREG"
        if inode.is_file and size:
            self._files.learn_size(inode, whole_number("size", size[1]))

    def _map(self, process: Process, call: Call, _: int) -> None:
        is_anonymous = "MAP_ANONYMOUS" in call.flags(3)
        opened = None if is_anonymous else self._file(process, call, 4, seekable=True)
        self.skipped["mappings of files" if opened else "other calls"] += 1
        if opened and len(self._mapped) < MAX_IDLE:
            self._mapped[opened.inode.name] = None

    def _asynchronous(self, _: Process, __: Call, ___: int) -> None:
        self.skipped["asynchronous submissions"] += 1
        self.warn("I/O through io_uring or io_submit is left out.")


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
