"""The traced kernel's bookkeeping: files by name, open file descriptions, descriptor tables."""

import posixpath
import re
from collections import OrderedDict
from dataclasses import dataclass, field

from mmproof.workloads.readers.reader import checked_name
from mmproof.workloads.readers.source import LineError
from mmproof.workloads.readers.strace.calls import MAX_PROCESSES

MAX_IDLE = 4096
"""Names without I/O, and children not yet heard from, that are remembered."""

_NO_FILE = re.compile(r"/(?:proc|sys|dev)(?:/|$)|/memfd:")


@dataclass(slots=True)
class Inode:
    name: str
    is_file: bool = True
    size: int = 0
    size_known: bool = False
    number: int | None = None
    """Given at its first I/O, so that files that are only looked at stay out of the report."""


@dataclass(slots=True)
class Description:
    inode: Inode
    position: int | None = 0
    flags: set[str] = field(default_factory=set)
    target: str | None = None
    """What -y last called it."""
    references: int = 0
    fd: int | None = None
    """Its number in operations, given at its first I/O."""


@dataclass(slots=True)
class Table:
    descriptors: dict[int, Description] = field(default_factory=dict)
    close_on_exec: set[int] = field(default_factory=set)
    users: int = 1


@dataclass(slots=True)
class Folder:
    path: str = ""


@dataclass(slots=True)
class Process:
    table: Table = field(default_factory=Table)
    folder: Folder = field(default_factory=Folder)
    parent_known: bool = False


class Names:
    def __init__(self) -> None:
        self._used: dict[str, Inode] = {}
        self._idle: OrderedDict[str, Inode] = OrderedDict()

    def find(self, name: str) -> Inode:
        inode = self.remove(name) or Inode(name, is_file=not _NO_FILE.match(name))
        self.add(inode)
        return inode

    def add(self, inode: Inode) -> None:
        (self._idle if inode.number is None else self._used)[inode.name] = inode
        if len(self._idle) > MAX_IDLE:
            name, oldest = self._idle.popitem(last=False)
            if oldest.number is not None:
                self._used[name] = oldest

    def remove(self, name: str) -> Inode | None:
        return self._used.pop(name, None) or self._idle.pop(name, None)


def joined(folder: str, path: str) -> str:
    return checked_name(posixpath.normpath(posixpath.join(folder, path)))


class Processes:
    def __init__(self) -> None:
        self._running: dict[int | None, Process] = {}
        self._unheard: dict[int, Process] = {}
        self.latest: dict[int, Table] = {}
        """Where each descriptor number was last given out."""
        self.closed: list[int] = []
        """Descriptions that have lost their last reference, until the caller clears this."""

    def get(self, pid: int | None, is_new: bool = False) -> Process:
        """On standard error, strace leaves the pid out while there is only one process."""
        running = self._running
        if pid in running:
            return running[pid]
        if pid is None and running:
            return next(iter(running.values()))
        if len(running) == MAX_PROCESSES:
            raise LineError(f"past the limit of {MAX_PROCESSES:,} processes at once")
        if pid is not None and pid in self._unheard:
            running[pid] = self._unheard.pop(pid)
        elif None in running and not is_new:
            running[pid] = running.pop(None)
        else:
            running[pid] = Process()
        return running[pid]

    def fork(self, parent: Process, pid: int, flags: set[str]) -> None:
        folder = parent.folder if "CLONE_FS" in flags else Folder(parent.folder.path)
        child = Process(parent.table, folder, parent.parent_known or "CLONE_FILES" not in flags)
        child.table.users += 1
        if "CLONE_FILES" not in flags:
            self.unshare(child)
        self.exit(pid)
        self._unheard[pid] = child
        if len(self._unheard) > MAX_IDLE:  # Without -f, no child is ever heard from.
            self.exit(next(iter(self._unheard)))

    def unshare(self, process: Process) -> None:
        shared = process.table
        if shared.users > 1:
            shared.users -= 1
            process.table = Table(dict(shared.descriptors), set(shared.close_on_exec))
            for description in shared.descriptors.values():
                description.references += 1

    def execute(self, process: Process) -> None:
        self.unshare(process)
        for number in sorted(process.table.close_on_exec):
            self.close(process.table, number)

    def exit(self, pid: int | None) -> None:
        if pid is None and len(self._running) == 1:
            (pid,) = self._running
        process = self._running.pop(pid, None) or self._unheard.pop(pid or 0, None)
        if process:
            process.table.users -= 1
            for number in [] if process.table.users else list(process.table.descriptors):
                self.close(process.table, number)

    def install(
        self, table: Table, number: int, description: Description, close_on_exec: bool = False
    ) -> Description:
        description.references += 1
        self.close(table, number)
        table.descriptors[number], self.latest[number] = description, table
        if close_on_exec:
            table.close_on_exec.add(number)
        return description

    def close(self, table: Table, number: int) -> None:
        table.close_on_exec.discard(number)
        if description := table.descriptors.pop(number, None):
            description.references -= 1
            if description.references == 0 and description.fd is not None:
                self.closed.append(description.fd)
