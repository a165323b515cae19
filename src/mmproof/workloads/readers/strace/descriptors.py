"""The calls that make, copy and close descriptors, and that start processes."""

import re
from collections.abc import Callable

from mmproof.workloads.gaps import Gap, Gaps
from mmproof.workloads.readers.source import LineError
from mmproof.workloads.readers.strace.calls import FORKS
from mmproof.workloads.readers.strace.processes import (
    MAX_IDLE,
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
    "timerfd_create inotify_init inotify_init1 memfd_create pidfd_open pipe pipe2 socketpair "
    "io_uring_setup userfaultfd fanotify_init perf_event_open"
)
_ALIAS = re.compile(r"/(?:dev|proc/self)/fd/(\d{1,9})|/dev/std(in|out|err)")
_STATUS_FLAGS = {"O_APPEND", "O_DIRECT"}


class Descriptors:
    def __init__(self, gaps: Gaps) -> None:
        self.names, self.processes, self._gaps = Names(), Processes(), gaps
        self.has_loaded = False
        """Whether the dynamic loader has been seen to start."""
        self.readable: dict[int, Inode] = {}
        """By `id`, the first files that were opened for reading."""
        self.handlers: dict[str, Handler] = {
            **dict.fromkeys(FORKS, self._fork),
            **dict.fromkeys(_MAKES_NO_FILE.split(), self._no_file),
            **dict.fromkeys(("dup", "dup2", "dup3"), self._duplicate),
            **dict.fromkeys(("fcntl", "fcntl64"), self.control),
            **dict.fromkeys(("execve", "execveat"), self._execute),
            **dict.fromkeys(("chdir", "fchdir", "getcwd"), self._change_folder),
            "unshare": self._unshare,
            "close": self._close,
            "close_range": self._close_range,
        }

    def find(
        self, process: Process, call: Call, place: int = 0, seekable: bool = False
    ) -> Description | None:
        """What an argument refers to. `seekable` says that this call works only on files."""
        number, target = call.descriptor(place)
        known = process.table.descriptors.get(number)
        if known and known.inode.is_nameless and target and target[0] == "/":
            known.lead_to(self.names.find(target))
            known.target = target
        if known and self._agrees(known, target):
            return known
        if known and known.was_opened and known.inode.is_file:
            self._gaps.add(Gap.FILTERED)
        other = self.processes.latest.get(number, process.table).descriptors.get(number)
        may_share = not process.parent_known and (target is not None or number > 2)
        if may_share and other and self._agrees(other, target):
            if other.inode.is_file:
                self._gaps.add(Gap.FILTERED)
            return other
        if target is not None:
            inode = self.names.find(target) if target[:1] == "/" else Inode(target, is_file=False)
        elif seekable and number >= 0:
            inode = Inode(f"descriptor {number}" + (f" of {call.pid}" if call.pid else ""))
            inode.is_nameless = True
        else:
            return None
        found = Description(inode, None, set(), target, was_opened=False)
        found.is_standard = number in (1, 2)
        return self.processes.install(process.table, number, found)

    def file(
        self, process: Process, call: Call, place: int = 0, seekable: bool = False
    ) -> Description | None:
        """As `find`, for what has a page cache in front of a device."""
        found = self.find(process, call, place, seekable)
        return found if found and found.inode.is_file else None

    def _agrees(self, description: Description, target: str | None) -> bool:
        """False if -y shows that the number was reused by calls that the trace leaves out."""
        if target is None or target in (description.target, description.inode.name):
            return True
        if self.names.peek(target) is description.inode:
            return True
        return not description.inode.is_file and not target.startswith("/")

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
        relative = call.name.startswith(("openat", "open_by"))
        flags = {"O_TRUNC"} if call.name == "creat" else call.flags(1 + relative)
        if not flags:
            raise LineError(f"the flags of {call.name} have no names; trace without -X raw")
        if relative and (folder := call.descriptor(0))[0] < 0 and folder[1]:
            process.folder.path = folder[1]
        name = call.target or self.path(process, call, relative, relative)
        alias = _ALIAS.fullmatch(name)
        number = -1 if not alias else int(alias[1] or ("in", "out", "err").index(alias[2]))
        if "O_TMPFILE" in flags or (call.target and call.target[0] != "/"):
            inode = Inode(name, "O_TMPFILE" in flags, size_known=True, is_new=True, links=0)
        elif number in process.table.descriptors:
            inode = process.table.descriptors[number].inode
        elif not call.target and (alias or not call.path(relative)):
            inode = Inode(f"opened at line {call.line}", is_nameless=True)
        else:
            inode = self.names.find(name)
        inode.is_file &= "O_DIRECTORY" not in flags or "O_TMPFILE" in flags
        if (stale := process.table.descriptors.get(result)) and stale.was_opened:
            self._gaps.add(Gap.FILTERED)
        is_loader = name.endswith("/ld.so.cache")
        self.has_loaded |= is_loader
        if (
            inode.is_file
            and not is_loader
            and "O_WRONLY" not in flags
            and len(self.readable) < MAX_IDLE
        ):
            self.readable[id(inode)] = inode
        opened = Description(inode, 0, flags, call.target)
        return self.processes.install(process.table, result, opened, "O_CLOEXEC" in flags)

    def _no_file(self, process: Process, call: Call, result: int) -> None:
        numbers = [result]
        if call.name in ("pipe", "pipe2", "socketpair"):
            pair = call.text(3 if call.name == "socketpair" else 0)
            numbers = [int(each) for each in re.findall(r"(?:^\[|, )(\d{1,10})", pair)]
        if "SQPOLL" in call.arguments[-1]:  # A thread of the kernel takes the ring's requests.
            self._gaps.add(Gap.ASYNCHRONOUS)
        closes = any("CLOEXEC" in each for each in call.arguments)
        for number in numbers:
            made = Description(Inode(call.name, is_file=False), was_opened=False)
            self.processes.install(process.table, number, made, closes)

    def _duplicate(self, process: Process, call: Call, result: int) -> None:
        closes = len(call.arguments) > 1 and any("CLOEXEC" in each for each in call.arguments[1:])
        if (original := self.find(process, call)) is None:
            self.processes.close(process.table, result)
        elif result != call.descriptor(0)[0]:
            self.processes.install(process.table, result, original, closes)

    def control(self, process: Process, call: Call, result: int) -> None:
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
            self.processes.fork(process, result, {"CLONE_VM"} if call.name == "vfork" else flags)

    def _execute(self, process: Process, _: Call, __: int) -> None:
        self.processes.execute(process)

    def _change_folder(self, process: Process, call: Call, _: int) -> None:
        if call.name != "fchdir":
            process.folder.path = self.path(process, call, 0, relative=False)
        elif known := self.find(process, call, seekable=True):
            process.folder.path = known.inode.name

    def _unshare(self, process: Process, call: Call, _: int) -> None:
        if "CLONE_FILES" in call.flags(0):
            self.processes.unshare(process)
