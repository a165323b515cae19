"""The calls that name a file, or that show or change its type and size."""

import posixpath
import re

from mmproof.workloads import facts
from mmproof.workloads.gaps import Gap
from mmproof.workloads.readers.reader import MAX_FILES, Reader, checked_name, end_of, whole_number
from mmproof.workloads.readers.source import LineError
from mmproof.workloads.readers.strace.descriptors import Descriptors, Handler
from mmproof.workloads.readers.strace.files import Files
from mmproof.workloads.readers.strace.known import HARMLESS_IOCTL
from mmproof.workloads.readers.strace.processes import Description, Inode, Process, joined
from mmproof.workloads.readers.strace.syntax import Call

_STATS = "stat stat64 lstat lstat64 fstat fstat64 newfstatat fstatat64 statx"
_IDENTITY = re.compile(r"\b(?:st_dev=makedev\(([^)]*)\)|stx?_ino=(\d+)|stx_dev_m\w+=(\w+))")
_IN_MEMORY = ("/dev/shm/", "/memfd:", "/proc/", "/sys/")


class Inodes:
    def __init__(self, reader: Reader, descriptors: Descriptors, files: Files) -> None:
        self._summary, self._descriptors, self._files = reader.summary, descriptors, files
        self._names = descriptors.names
        self._by_identity: dict[str, Inode] = {}
        self.handlers: dict[str, Handler] = {
            **dict.fromkeys(
                ("open", "openat", "openat2", "creat", "open_by_handle_at"), self._open
            ),
            **dict.fromkeys(_STATS.split(), self._stat),
            **dict.fromkeys(("truncate", "truncate64", "ftruncate", "ftruncate64"), self._truncate),
            **dict.fromkeys(("rename", "renameat", "renameat2"), self._rename),
            **dict.fromkeys(("link", "linkat", "symlink", "symlinkat"), self._link),
            **dict.fromkeys(("unlink", "unlinkat"), self._unlink),
            "fallocate": self._allocate,
            "ioctl": self._ioctl,
        }

    def learn(self, process: Process, line: str) -> None:
        try:
            fact = facts.fact_in(line)
        except ValueError as error:
            raise LineError(str(error)) from None
        match fact:
            case facts.System():
                self._summary.release = fact.release
            case facts.FirstSeen():
                self._first_seen(fact)
            case facts.Named(path, identity):
                inode = self._by_identity.get(identity or "") or Inode(path, is_file=False)
                inode.name = inode.name or checked_name(path)
                self._names.add(path, inode)
            case facts.Inherited(number, path, position, flags):
                opened = Description(self._names.find(path), position, set(flags), path)
                self._descriptors.processes.install(process.table, number, opened)
            case facts.Outlived():
                self._summary.gaps.add(Gap.OUTLIVED)

    def _first_seen(self, fact: facts.FirstSeen) -> None:
        known = self._by_identity.get(fact.identity)
        if known and known.first_seen:
            known.first_seen.holes += fact.holes
            (known.first_seen.cached or []).extend(fact.cached or ())
            return
        if len(self._by_identity) == MAX_FILES:
            raise LineError(f"past the limit of {MAX_FILES:,} files")
        self._by_identity[fact.identity] = Inode(
            "",
            size=fact.size,
            size_known=True,
            is_new=not fact.size,
            links=fact.links,
            first_seen=fact,
        )

    def _open(self, process: Process, call: Call, result: int) -> None:
        opened = self._descriptors.open(process, call, result)
        empties = "O_TRUNC" in opened.flags or {"O_CREAT", "O_EXCL"} <= opened.flags
        is_disk = opened.inode.name.startswith("/dev/")
        if empties and opened.inode.is_file and not is_disk:
            self._files.cut(opened, 0)

    def _truncate(self, process: Process, call: Call, _: int) -> None:
        if call.name[0] == "f":
            if opened := self._descriptors.file(process, call, seekable=True):
                self._files.cut(opened, call.number(1, "size"))
            return
        opened = Description(self._names.find(self._descriptors.path(process, call, 0, False)))
        # `mmproof run` looks at a file that it has not met once that is opened.
        if opened.inode.first_seen or not self._summary.release:
            self._files.cut(opened, call.number(1, "size"))
        self._files.close(opened)

    def _allocate(self, process: Process, call: Call, _: int) -> None:
        if (opened := self._descriptors.file(process, call, seekable=True)) is None:
            return
        mode = {each.removeprefix("FALLOC_FL_") for each in call.flags(1)} - {"NONE"}
        offset, length = call.number(2, "offset"), call.number(3, "length")
        end, empties = end_of(offset, length), mode & {"PUNCH_HOLE", "ZERO_RANGE"}
        if mode - empties - {"KEEP_SIZE"} or "0x" in call.text(1).removeprefix("0x0"):
            self._summary.gaps.add(Gap.CALL, f"fallocate({call.text(1)})")
        elif empties:
            self._files.punch(opened, offset, length)
        elif not opened.inode.size_known:
            self._summary.gaps.add(Gap.SIZE, opened.inode.name)
        if "KEEP_SIZE" not in mode:
            self._files.extend(opened.inode, end)

    def _ioctl(self, process: Process, call: Call, result: int) -> None:
        self._descriptors.control(process, call, result)
        if (opened := self._descriptors.find(process, call)) is None:
            return
        if call.text(1) == "BLKGETSIZE64" and call.text(2).startswith("["):
            opened.inode.is_file, opened.inode.is_doubtful = True, False
            self._files.learn_size(opened.inode, call.pointed_to(2) or 0)
        elif opened.inode.is_file and not HARMLESS_IOCTL.match(call.text(1)):
            self._summary.gaps.add(Gap.CALL, f"ioctl({call.text(1)})")

    def _stat(self, process: Process, call: Call, _: int) -> None:
        relative = call.name in ("newfstatat", "fstatat64", "statx")
        status = call.text(4 if call.name == "statx" else 1 + relative)
        kind, size = re.search(r"S_IF[A-Z]+", status), re.search(r"stx?_size=(\d+)", status)
        if kind is None or kind[0] == "S_IFLNK":
            return
        if call.name in ("fstat", "fstat64") or (relative and not call.path(1)):
            if (opened := self._descriptors.find(process, call, seekable=True)) is None:
                return
            if kind[0] == "S_IFREG" and not self._summary.release:
                self._identify(opened, status)
            inode = opened.inode
        else:
            inode = self._names.find(self._descriptors.path(process, call, relative, relative))
        if not self._summary.release:  # Otherwise the system has been asked.
            is_regular = kind[0] == "S_IFREG" and not inode.name.startswith(_IN_MEMORY)
            inode.is_file, inode.is_doubtful = is_regular or kind[0] == "S_IFBLK", False
        if inode.is_file and size and kind[0] == "S_IFREG":
            self._files.learn_size(inode, whole_number("size", size[1]))

    def _identify(self, opened: Description, status: str) -> None:
        """Under -v, two names with one device and inode number are one file."""
        parts = ["".join(each) for each in _IDENTITY.findall(status)]
        if len(parts) < 2:
            return
        if links := re.search(r"_nlink=(\d{1,9})", status):
            opened.inode.links = int(links[1])
        known = self._by_identity.get(identity := " ".join(parts))
        if known and known.links > 0 and opened.inode.number is None:
            self._names.add(opened.inode.name, known)
            opened.lead_to(known)
        elif len(self._by_identity) < MAX_FILES:
            self._by_identity[identity] = opened.inode

    def _link(self, process: Process, call: Call, _: int) -> None:
        relative, path = call.name.endswith("at"), self._descriptors.path
        if call.name.startswith("sym"):
            new = path(process, call, 1 + relative, relative)
            old = joined(posixpath.dirname(new), call.path(0))
        else:
            old, new = (path(process, call, n, relative) for n in ((1, 3) if relative else (0, 1)))
        self._names.add(new, inode := self._names.find(old))
        inode.links += 1

    def _unlink(self, process: Process, call: Call, _: int) -> None:
        relative = call.name == "unlinkat"
        self._lose_name(
            self._names.remove(self._descriptors.path(process, call, relative, relative))
        )

    def _lose_name(self, inode: Inode | None) -> None:
        if inode:
            inode.links -= 1
            self._files.evict_if_unused(inode)

    def _rename(self, process: Process, call: Call, _: int) -> None:
        relative, names = call.name != "rename", self._names
        places = (1, 3) if relative else (0, 1)
        old, new = (self._descriptors.path(process, call, n, relative) for n in places)
        moves = [(old, new)]
        if call.name == "renameat2" and "RENAME_EXCHANGE" in call.flags(4):
            moves.append((new, old))
        elif names.peek(old) is not names.peek(new):
            self._lose_name(names.remove(new))
        for before, after in moves[:]:
            if (inode := names.peek(before)) is None or not inode.size_known:  # Perhaps a folder.
                moves += [(it, after + it.removeprefix(before)) for it in names.under(before)]
        for inode, name in [(names.remove(before), after) for before, after in moves]:
            if inode:
                inode.name = checked_name(name)
                names.add(name, inode)
                if inode.number is not None:
                    self._files.file(inode).path = name
