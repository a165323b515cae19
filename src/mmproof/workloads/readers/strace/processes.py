"""The traced kernel's bookkeeping: files by name, open file descriptions, descriptor tables."""

import posixpath
import re
from collections import OrderedDict
from dataclasses import dataclass, field

from mmproof.workloads.facts import FirstSeen
from mmproof.workloads.readers.reader import checked_name
from mmproof.workloads.readers.source import LineError
from mmproof.workloads.readers.strace.calls import MAX_PROCESSES
from mmproof.workloads.readers.strace.memory import Memory, Piece

MAX_IDLE = 4096
"""Names without I/O, and children not yet heard from, that are remembered."""

# A name is only a guess at the type, until a call shows it.
_NO_FILE = re.compile(r"/(?:proc|sys|dev)(?:/|$)|/memfd:")
_DISK = re.compile(r"/dev/(?:x?[shv]d[a-z]|nvme\d+n|mmcblk|loop\d|dm-|md\d|sr\d|mapper/|disk/)")
_NO_DISK = re.compile(r"/dev/(?:null|zero|full|u?random|tty|pts/|ptmx|shm/|std|fd/|console|kmsg)")


@dataclass(slots=True)
class Inode:
    name: str
    is_file: bool = True
    size: int = 0
    size_known: bool = False
    number: int | None = None
    """Given at its first I/O, so that files that are only looked at stay out of the report."""
    is_doubtful: bool = False
    """It is under /dev, and nothing has shown whether it is a disk."""
    is_nameless: bool = False
    is_new: bool = False
    """It has been empty, so that all its data has come through the cache."""
    links: int = 1
    descriptions: int = 0
    plain_uses: int = 0
    """The descriptions with I/O that are not the loader's."""
    first_seen: FirstSeen | None = None

    @classmethod
    def guessed_from(cls, name: str) -> "Inode":
        is_file = bool(_DISK.match(name)) or not _NO_FILE.match(name)
        is_doubtful = not is_file and name.startswith("/dev/") and not _NO_DISK.match(name)
        return cls(name, is_file, is_doubtful=is_doubtful)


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
    is_loader: bool = False
    was_opened: bool = True
    """Whether the trace shows that."""
    is_standard: bool = False
    """It is standard output or error, as the program was given them."""

    def __post_init__(self) -> None:
        self.inode.descriptions += 1

    def lead_to(self, inode: Inode) -> None:
        """It turns out to be that file. Too late, once there has been I/O."""
        if self.fd is None:
            self.inode.descriptions -= 1
            self.inode = inode
            inode.descriptions += 1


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
    memory: Memory = field(default_factory=Memory)


class Names:
    def __init__(self) -> None:
        self._used: dict[str, Inode] = {}
        self._idle: OrderedDict[str, Inode] = OrderedDict()

    def find(self, name: str) -> Inode:
        inode = self.remove(name) or Inode.guessed_from(name)
        self.add(name, inode)
        return inode

    def peek(self, name: str) -> Inode | None:
        return self._used.get(name) or self._idle.get(name)

    def under(self, folder: str) -> list[str]:
        return [name for name in (*self._used, *self._idle) if name.startswith(f"{folder}/")]

    def add(self, name: str, inode: Inode) -> None:
        self.remove(name)
        (self._idle if inode.number is None else self._used)[name] = inode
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
        self.closed: list[Description] = []
        """Descriptions that have lost their last reference, until the caller clears this."""
        self.unmapped: list[Piece] = []
        """Likewise."""

    def pieces(self) -> list[Piece]:
        """All that is still mapped."""
        return [piece for each in self._running.values() for piece in each.memory.pieces]

    def get(self, pid: int | None, is_new: bool = False) -> Process:
        """On standard error, strace leaves the pid out while there is only one process."""
        running = self._running
        if pid in running:
            return running[pid]
        if pid is None and running:
            return next(iter(running.values()))
        if len(running) == MAX_PROCESSES:
            raise LineError(f"past the limit of {MAX_PROCESSES:,} processes at once")
        if pid is None and len(self._unheard) == 1:  # It has outlived its parent.
            (pid,) = self._unheard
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
        if "CLONE_VM" in flags:
            child.memory = parent.memory
            child.memory.users += 1
        else:
            child.memory = parent.memory.copy()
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
        self._leave_memory(process)
        for number in sorted(process.table.close_on_exec):
            self.close(process.table, number)

    def _leave_memory(self, process: Process) -> None:
        process.memory.users -= 1
        if not process.memory.users:
            self.unmapped += process.memory.pieces
        process.memory = Memory()

    def exit(self, pid: int | None) -> None:
        if pid is None and len(self._running) == 1:
            (pid,) = self._running
        process = self._running.pop(pid, None) or self._unheard.pop(pid or 0, None)
        if process:
            self._leave_memory(process)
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
            self.put(description)

    def put(self, description: Description) -> None:
        description.references -= 1
        if description.references == 0:
            self.closed.append(description)
