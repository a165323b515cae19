"""`perf trace`, put into the words of strace so that one reader follows both."""

import re
from collections.abc import Iterable, Iterator

from typing_extensions import override

from mmproof.machine.operations import Operation
from mmproof.workloads.gaps import Gap
from mmproof.workloads.readers.strace.replay import StraceReader

_LINE = re.compile(
    r"\s*+(?:[\d.]++|\?) ++(?:\([ \d.ms]*+\): ++)?(?:(?:[^(]{0,32}?/)?(\d{1,8}) ++)?"
    r"(?:\.\.\. \[continued\]: (\w+)\(\)|(\w++)\((.*))\) *+(= .*|\.\.\.)?\s*"
)
_LABELLED = re.compile(r"\w+: ")
_LOST = re.compile(r"LOST \d+ events")

# The kernel's names for each call's arguments. perf leaves out those that are 0. After a colon
# comes the prefix that it drops from the names of flags.
_OPEN, _TRANSFER, _VECTOR = "filename flags:O_", "fd buf count", "fd vec vlen"
_ARGUMENTS = {
    "open": _OPEN,
    "openat": f"dfd {_OPEN}",
    "creat": "pathname",
    **dict.fromkeys(("close", "fsync", "fdatasync", "fchdir", "syncfs"), "fd"),
    **dict.fromkeys(("read", "write"), _TRANSFER),
    **dict.fromkeys(("pread64", "pwrite64"), f"{_TRANSFER} pos"),
    **dict.fromkeys(("readv", "writev"), _VECTOR),
    **dict.fromkeys(("preadv", "pwritev"), f"{_VECTOR} pos_l"),
    **dict.fromkeys(("preadv2", "pwritev2"), f"{_VECTOR} pos_l flags:RWF_"),
    **dict.fromkeys(("sendfile", "sendfile64"), "out_fd in_fd offset count"),
    **dict.fromkeys(("splice", "copy_file_range"), "fd_in off_in fd_out off_out len"),
    **dict.fromkeys(("dup2", "dup3"), "oldfd newfd flags:O_"),
    "dup": "fildes",
    "fcntl": "fd cmd:F_ arg:O_",
    "close_range": "fd max_fd flags:CLOSE_RANGE_",
    "lseek": "fd offset whence:SEEK_",
    "fadvise64": "fd offset len advice:POSIX_FADV_",
    "readahead": "fd offset count",
    "ftruncate": "fd length",
    "fallocate": "fd mode:FALLOC_FL_ offset len",
    "sync_file_range": "fd offset nbytes flags:SYNC_FILE_RANGE_",
    "mmap": "addr len prot:PROT_ flags:MAP_ fd off",
    "mremap": "addr old_len new_len",
    "madvise": "start len_in behavior:MADV_",
    "munmap": "addr len",
    "mlock": "start len",
    "clone": "clone_flags:CLONE_",
    "io_uring_enter": "fd to_submit",
}
_NAMED_OTHERWISE = {"pread": "pread64", "pwrite": "pwrite64"}
_WITHOUT_ARGUMENTS = re.compile(r"v?fork|execve(at)?|exit(_group)?|sync|io_submit|socket|accept4?")
_ON_NAMES = re.compile(r"rename(at2?)?|truncate")
_ZERO = {"flags:O_": "O_RDONLY", "whence:SEEK_": "SEEK_SET", "cmd:F_": "F_DUPFD"}
_NUMBERED = {
    "advice": ("NORMAL", "RANDOM", "SEQUENTIAL", "WILLNEED", "DONTNEED", "NOREUSE"),
    "behavior": ("NORMAL", "RANDOM", "SEQUENTIAL", "WILLNEED", "DONTNEED"),
    "mode": ("NONE", "KEEP_SIZE", "PUNCH_HOLE", "PUNCH_HOLE|KEEP_SIZE"),
}
_POINTERS = ("off_in", "off_out")


class PerfReader(StraceReader):
    format = "perf trace"

    @staticmethod
    @override
    def recognises(head: list[str]) -> bool:
        found = filter(None, map(_LINE.fullmatch, head))
        return any(each[5] and _LABELLED.match(each[4] or "") for each in found)

    @override
    def operations(self, lines: Iterable[str]) -> Iterator[Operation]:
        return super().operations(map(self._translated, lines))

    def _translated(self, line: str) -> str:
        if (found := _LINE.fullmatch(line)) is None:
            if _LOST.search(line):
                self.summary.gaps.add(Gap.LOST)
            return ""
        pid, name = found[1] or "1", found[2] or found[3]
        name, ending = _NAMED_OTHERWISE.get(name, name), found[5] or "= ?"
        if _ON_NAMES.fullmatch(name) and not ending.startswith("= -"):
            self.summary.gaps.add(Gap.CALL, name)
        if name not in _ARGUMENTS and not _WITHOUT_ARGUMENTS.fullmatch(name):
            return f"{pid} other() = 0"
        if found[2]:
            return f"{pid} <... {name} resumed>) {ending}"
        call = f"{pid} {name}({', '.join(self._arguments(name, found[4]))}"
        return f"{call} <unfinished ...>" if ending == "..." else f"{call}) {ending}"

    def _arguments(self, name: str, text: str) -> Iterator[str]:
        pairs = (each.partition(": ") for each in re.split(r", (?=\w+: )", text))
        given = {label: value.strip() for label, _, value in pairs}
        for argument in _ARGUMENTS.get(name, "").split():
            label, _, prefix = argument.partition(":")
            value = given.get(label, "0")
            if prefix:
                yield (
                    _ZERO[argument]
                    if value == "0" and argument in _ZERO
                    else _flags(argument, value)
                )
            elif label in _POINTERS or (label == "offset" and name.startswith("sendfile")):
                if value != "0":
                    self.summary.gaps.add(Gap.POSITION)
                yield "NULL"
            elif label in ("filename", "pathname") and not value.startswith(("0x", '"')):
                yield f'"{value}"'
            else:
                yield "AT_FDCWD" if value == "CWD" else _signed(value)


def _flags(argument: str, value: str) -> str:
    label, _, prefix = argument.partition(":")
    if value.isdecimal() and len(value) == 1 and int(value) < len(_NUMBERED.get(label, ())):
        value = _NUMBERED[label][int(value)]
    if value.isdecimal():
        return hex(int(value[:20]))
    return "|".join(prefix + each.removeprefix(prefix) for each in value.split("|"))


def _signed(value: str) -> str:
    """Some versions show a negative offset as an unsigned number."""
    is_negative = value.isdecimal() and len(value) == 20
    return str(int(value) - 2**64) if is_negative else value
