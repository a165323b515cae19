"""What transfers do to positions and sizes, and the operations that they become."""

from collections.abc import Iterator

from mmproof.machine import operations as ops
from mmproof.machine.operations import (
    PAGE_SIZE,
    Close,
    DontNeed,
    Fsync,
    Open,
    Operation,
    Read,
    Size,
    Write,
    pages_in,
)
from mmproof.machine.pageset import span
from mmproof.workloads.gaps import Gap
from mmproof.workloads.readers.reader import Reader, end_of
from mmproof.workloads.readers.strace.memory import Mapped
from mmproof.workloads.readers.strace.processes import Description, Inode
from mmproof.workloads.workload import File


class Files:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._gaps = reader, reader.summary.gaps
        self.made: list[Operation | Iterator[Operation]] = []
        """Grows until the caller clears it."""
        self._unsynced: set[int] = set()

    def file(self, inode: Inode) -> File:
        return self._reader.summary.files[self.number(inode)]

    def number(self, inode: Inode) -> int:
        if inode.number is None:
            inode.number = number = self._reader.new_file(inode.name)
            self._resize(inode, inode.size, inode.size_known)
            if seen := inode.first_seen:
                self.file(inode).first_seen = seen
                for start, end in seen.holes:
                    self.made.append(ops.Hole(number, start * PAGE_SIZE, (end - start) * PAGE_SIZE))
                self.made += (ops.Cached(number, at, end - at) for at, end in seen.cached or ())
        return inode.number

    def fd(self, opened: Description) -> int:
        if opened.fd is None:
            opened.fd = next(self._reader.fds)
            self.made.append(Open(opened.fd, self.number(opened.inode)))
            self._count_use(opened.inode, int(not opened.is_loader))
        return opened.fd

    def give_to_loader(self, opened: Description) -> None:
        if opened.fd is not None and not opened.is_loader:
            self._count_use(opened.inode, -1)
        opened.is_loader = True

    def _count_use(self, inode: Inode, change: int) -> None:
        inode.plain_uses += change
        self.file(inode).is_loader = not inode.plain_uses

    def note_unseen(self, mapped: Mapped) -> None:
        inode = mapped.opened.inode
        unseen = (
            mapped.unseen & span(0, pages_in(inode.size)) if inode.size_known else mapped.unseen
        )
        if unseen and not inode.is_new and not mapped.opened.is_loader:
            self.file(inode).has_unseen_reads = True
            self._gaps.add(Gap.MAPPING, inode.name)

    def close(self, opened: Description) -> None:
        if opened.fd is not None:
            self.made.append(Close(opened.fd))
        opened.inode.descriptions -= 1
        self.evict_if_unused(opened.inode)

    def evict_if_unused(self, inode: Inode) -> None:
        """With its last name and its last descriptor, a file loses its pages, dirty or not."""
        if inode.number is not None and inode.links <= 0 and not inode.descriptions:
            fd, length = next(self._reader.fds), pages_in(inode.size) * PAGE_SIZE
            self.made += Open(fd, inode.number), ops.Punch(fd, 0, length), Close(fd)

    def _resize(self, inode: Inode, size: int, is_exact: bool) -> None:
        """Take in a size, or a lower bound of it."""
        inode.size = end_of(0, size if is_exact else max(size, inode.size))
        inode.size_known |= is_exact
        if inode.number is not None:
            file = self._reader.summary.files[inode.number]
            file.size, file.size_known = max(file.size, size), inode.size_known
            if is_exact:
                self.made.append(Size(inode.number, size))

    def learn_size(self, inode: Inode, size: int) -> None:
        if not inode.size_known or size != inode.size:
            self._resize(inode, size, is_exact=True)

    def cut(self, opened: Description, size: int) -> None:
        """truncate(). What it adds is a hole, and a last page that it cuts is zeroed in part."""
        inode = opened.inode
        if inode.first_seen and inode.size:
            self.number(inode)
        if inode.number is not None and size < inode.size:
            self.punch(opened, size, pages_in(inode.size) * PAGE_SIZE - size)
            # Under --file-size the file may be longer, and those pages must go too.
            self.made.append(DontNeed(self.fd(opened), size, 0))
        if size > inode.size and not inode.size_known:
            self._gaps.add(Gap.SIZE, inode.name)
        inode.is_new |= size == 0
        self.extend(inode, size)
        self.learn_size(inode, size)

    def extend(self, inode: Inode, size: int) -> None:
        """Lengthen the file without data, if it is shorter."""
        if size > (old := inode.size):
            number, was_known = self.number(inode), inode.size_known
            self._resize(inode, size, is_exact=was_known)
            if was_known:
                self.made.append(ops.Hole(number, old, pages_in(size) * PAGE_SIZE - old))

    def punch(self, opened: Description, offset: int, length: int) -> None:
        self.made.append(ops.Punch(self.fd(opened), offset, length))

    def advance(self, opened: Description, offset: int | None, moved: int) -> int:
        """Where a transfer starts. Without an offset of its own it moves the position."""
        if offset is not None:
            return offset
        is_empty = opened.inode.size_known and not opened.inode.size
        if opened.position is None and not is_empty and not opened.is_standard:
            self._gaps.add(Gap.POSITION, opened.inode.name)
        start = opened.position or 0
        opened.position = start + moved
        return start

    def saw(self, inode: Inode, start: int, moved: int, at_end: bool) -> None:
        if moved and inode.size_known and start + moved > inode.size:
            self._gaps.add(Gap.GREW, inode.name)
            self.learn_size(inode, start + moved)
        # Nothing at all comes back from anywhere past the end, which does not place the end.
        if at_end and (moved or start <= inode.size):
            self.learn_size(inode, start + moved)
        elif moved:
            self._resize(inode, start + moved, is_exact=False)

    def write(self, opened: Description, offset: int | None, moved: int, flags: set[str]) -> None:
        """`flags` are the call's own, beside those of the description."""
        inode, flags = opened.inode, flags | opened.flags
        if flags & {"O_APPEND", "RWF_APPEND"} and "RWF_NOAPPEND" not in flags:
            if not inode.size_known:
                self._reader.warn(
                    "Appends to a file of unknown size start after its last byte seen."
                )
            opened.position = inode.size if offset is None else opened.position
            offset = None if offset is None else inode.size
        start = self.advance(opened, offset, moved)
        self.request(Write, opened, start, moved)
        if moved:
            self._resize(inode, start + moved, is_exact=False)
        if inode.number is not None and moved and "O_DIRECT" not in flags:
            self._unsynced.add(inode.number)
            if flags & {"O_SYNC", "O_DSYNC", "RWF_SYNC", "RWF_DSYNC"}:
                self.sync(opened)

    def sync(self, opened: Description) -> None:
        if (number := opened.inode.number) is None:
            self._reader.skipped["syncs of files not yet used"] += 1
        else:
            self.made.append(Fsync(self.fd(opened)))
            self._unsynced.discard(number)

    def sync_all(self) -> None:
        """A file may be closed by now, so each gets a description of its own."""
        for number, fd in zip(sorted(self._unsynced), self._reader.fds, strict=False):
            self.made += Open(fd, number), Fsync(fd), Close(fd)
        self._unsynced.clear()

    def request(self, kind: type[Read | Write], opened: Description, start: int, size: int) -> None:
        inode = opened.inode
        end_of(start, size)
        if size == 0:
            self._reader.skipped["requests of length 0"] += 1
        elif "O_DIRECT" in opened.flags:
            self._reader.skipped["direct I/O"] += 1
            self._reader.warn("I/O with O_DIRECT bypasses the page cache, and is not counted.")
            if inode.number is not None or (kind is Write and inode.first_seen):
                self.made.append(ops.Direct(self.fd(opened), start, size, kind is Write))
        else:
            self.made.append(kind(self.fd(opened), start, size))
            file = self.file(inode)
            is_appended = start >= inode.size if file.only_grows else start == file.size == 0
            file.only_grows = kind is Write and is_appended and not inode.size_known
            if inode.is_nameless and not opened.is_standard:
                self._gaps.add(Gap.NAME if opened.was_opened else Gap.DESCRIPTOR, inode.name)
