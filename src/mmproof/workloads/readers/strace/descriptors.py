"""The calls that make, copy and close descriptors, and that start and end processes."""

import re
from collections.abc import Callable

from mmproof.workloads.readers.source import LineError
from mmproof.workloads.readers.strace.calls import FORKS
from mmproof.workloads.readers.strace.processes import (
    Description,
    Inode,
    Names,
    Process,
    Processes,
    joined,
)
from mmproof.workloads.readers.strace.syntax import Call

Handler = Callable[[Process, Call, int], None]
"""Takes a call that succeeded, and its result."""

_MAKES_NO_FILE = (
    "socket accept accept4 eventfd eventfd2 epoll_create epoll_create1 signalfd signalfd4 "
    "timerfd_create inotify_init inotify_init1 memfd_create pidfd_open pipe pipe2 socketpair"
)
_STATUS_FLAGS = {"O_APPEND", "O_DIRECT"}


class Descriptors:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self.names, self.processes, self._warn = Names(), Processes(), warn
        self.handlers: dict[str, Handler] = {
            **dict.fromkeys(FORKS, self._fork),
            **dict.fromkeys(_MAKES_NO_FILE.split(), self._no_file),
            **dict.fromkeys(("dup", "dup2", "dup3"), self._duplicate),
            **dict.fromkeys(("fcntl", "fcntl64", "ioctl"), self._control),
            **dict.fromkeys(("execve", "execveat"), self._execute),
            **dict.fromkeys(("chdir", "fchdir", "getcwd"), self._change_folder),
            **dict.fromkeys(("rename", "renameat", "renameat2"), self._rename),
            **dict.fromkeys(("unlink", "unlinkat"), self._unlink),
            "close": self._close,
            "close_range": self._close_range,
        }

    def find(
        self, process: Process, call: Call, place: int = 0, seekable: bool = False
    ) -> Description | None:
        """What an argument refers to. `seekable` says that this call works only on files."""
        number, target = call.descriptor(place)
        known = process.table.descriptors.get(number)
        if known and _agrees(known, target):
            return known
        other = self.processes.latest.get(number, process.table).descriptors.get(number)
        may_share = not process.parent_known and (target is not None or number > 2)
        if may_share and other and _agrees(other, target):
            if other.inode.is_file:
                self._warn(
                    "The trace does not show how some processes began, so they are taken to share "
                    "descriptors that others opened: trace clone and fork too."
                )
            return other
        if target is not None:
            inode = self.names.find(target) if target[:1] == "/" else Inode(target, is_file=False)
        elif seekable and number >= 0:
            inode = Inode(f"descriptor {number}" + (f" of {call.pid}" if call.pid else ""))
        else:
            return None
        return self.processes.install(
            process.table, number, Description(inode, None, set(), target)
        )

    def path(self, process: Process, call: Call, place: int, relative: bool) -> str:
        """The path in an argument. If `relative`, the one before it is its directory."""
        folder = process.folder.path
        if relative:
            number, target = call.descriptor(place - 1)
            if number < 0:
                folder = target or folder
            else:
                known = self.find(process, call, place - 1)
                folder = known.inode.name if known else f"descriptor {number}"
        return joined(folder, call.path(place))

    def open(self, process: Process, call: Call, result: int) -> Description:
        relative = call.name.startswith("openat")
        flags = {"O_TRUNC"} if call.name == "creat" else call.flags(1 + relative)
        if not flags:
            raise LineError(f"the flags of {call.name} have no names; trace without -X raw")
        name = call.target or self.path(process, call, relative, relative)
        if "O_TMPFILE" in flags or (call.target and call.target[0] != "/"):
            inode = Inode(name, is_file="O_TMPFILE" in flags, size_known=True)
        else:
            inode = self.names.find(name)
        opened = Description(inode, 0, flags, call.target)
        return self.processes.install(process.table, result, opened, "O_CLOEXEC" in flags)

    def _no_file(self, process: Process, call: Call, result: int) -> None:
        numbers = [result]
        if call.name in ("pipe", "pipe2", "socketpair"):
            pair = call.text(3 if call.name == "socketpair" else 0)
            numbers = [int(each) for each in re.findall(r"(?:^\[|, )(\d{1,10})", pair)]
        closes = any("CLOEXEC" in each for each in call.arguments)
        for number in numbers:
            made = Description(Inode(call.name, is_file=False))
            self.processes.install(process.table, number, made, closes)

    def _duplicate(self, process: Process, call: Call, result: int) -> None:
        closes = len(call.arguments) > 1 and any("CLOEXEC" in each for each in call.arguments[1:])
        if (original := self.find(process, call)) is None:
            self.processes.close(process.table, result)
        elif result != call.descriptor(0)[0]:
            self.processes.install(process.table, result, original, closes)

    def _control(self, process: Process, call: Call, result: int) -> None:
        command, number = call.flags(1), call.descriptor(0)[0]
        if command & {"F_DUPFD", "F_DUPFD_CLOEXEC"}:
            self._duplicate(process, call, result)
        elif "FIOCLEX" in command or ("F_SETFD" in command and "FD_CLOEXEC" in call.flags(2)):
            process.table.close_on_exec.add(number)
        elif command & {"F_SETFD", "FIONCLEX"}:
            process.table.close_on_exec.discard(number)
        elif "F_SETFL" in command and (known := self.find(process, call)):
            known.flags = (known.flags - _STATUS_FLAGS) | (call.flags(2) & _STATUS_FLAGS)

    def _close(self, process: Process, call: Call, _: int) -> None:
        self.processes.close(process.table, call.descriptor(0)[0])

    def _close_range(self, process: Process, call: Call, _: int) -> None:
        first, flags = call.descriptor(0)[0], call.flags(2)
        last = call.descriptor(1)[0] if call.text(1)[:1].isdigit() else 2**32
        if "CLOSE_RANGE_UNSHARE" in flags:
            self.processes.unshare(process)
        for number in [each for each in process.table.descriptors if first <= each <= last]:
            if "CLOSE_RANGE_CLOEXEC" in flags:
                process.table.close_on_exec.add(number)
            else:
                self.processes.close(process.table, number)

    def _fork(self, process: Process, call: Call, result: int) -> None:
        if result:
            flags = set(re.findall(r"CLONE_\w+", " ".join(call.arguments)))
            self.processes.fork(process, result, flags)

    def _execute(self, process: Process, _: Call, __: int) -> None:
        self.processes.execute(process)

    def _change_folder(self, process: Process, call: Call, _: int) -> None:
        if call.name != "fchdir":
            process.folder.path = self.path(process, call, 0, relative=False)
        elif known := self.find(process, call, seekable=True):
            process.folder.path = known.inode.name

    def _unlink(self, process: Process, call: Call, _: int) -> None:
        relative = call.name == "unlinkat"
        self.names.remove(self.path(process, call, relative, relative))

    def _rename(self, process: Process, call: Call, _: int) -> None:
        relative = call.name != "rename"
        old, new = (self.path(process, call, n, relative) for n in ((1, 3) if relative else (0, 1)))
        moves = [(self.names.remove(old), new), (self.names.remove(new), old)]
        exchanges = call.name == "renameat2" and "RENAME_EXCHANGE" in call.flags(4)
        for inode, name in moves[: 1 + exchanges]:
            if inode:
                inode.name = name
                self.names.add(inode)


def _agrees(description: Description, target: str | None) -> bool:
    """False if -y shows that the number was reused by calls that the trace leaves out."""
    if target is None or target in (description.target, description.inode.name):
        return True
    return not description.inode.is_file and not target.startswith("/")
