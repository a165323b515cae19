"""What transfers do to positions and sizes, and the operations that they become."""

from mmproof.machine.operations import Close, DontNeed, Fsync, Open, Operation, Read, Size, Write
from mmproof.workloads.readers.reader import Reader, end_of
from mmproof.workloads.readers.strace.processes import Description, Inode


class Files:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.made: list[Operation] = []
        """Grows until the caller clears it."""
        self._unsynced: set[int] = set()

    def fd(self, opened: Description) -> int:
        inode = opened.inode
        if inode.number is None:
            inode.number = self._reader.new_file(inode.name)
            self._resize(inode, inode.size, inode.size_known)
        if opened.fd is None:
            opened.fd = next(self._reader.fds)
            self.made.append(Open(opened.fd, inode.number))
        return opened.fd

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
        inode = opened.inode
        has_shrunk = inode.number is not None and size < inode.size
        self.learn_size(inode, size)
        if has_shrunk:  # Under --file-size the size is ignored, but the pages must still go.
            self.made.append(DontNeed(self.fd(opened), size, 0))

    def advance(self, opened: Description, offset: int | None, moved: int) -> int:
        """Where a transfer starts. Without an offset of its own it moves the position."""
        if offset is not None:
            return offset
        if opened.position is None:
            self._reader.warn(
                "Files opened before the trace are taken to be at offset 0 until a seek."
            )
        start = opened.position or 0
        opened.position = start + moved
        return start

    def saw(self, inode: Inode, start: int, moved: int, at_end: bool) -> None:
        # Nothing at all comes back from anywhere past the end, which does not place the end.
        if at_end and (moved or start <= inode.size):
            self.learn_size(inode, start + moved)
        elif moved:
            self._resize(inode, start + moved, is_exact=False)

    def write(self, opened: Description, offset: int | None, moved: int, flags: set[str]) -> None:
        """`flags` are the call's own, beside those of the description."""
        inode, flags = opened.inode, flags | opened.flags
        if flags & {"O_APPEND", "RWF_APPEND"}:
            if not inode.size_known:
                self._reader.warn(
                    "Appends to a file of unknown size start after its last byte seen."
                )
            opened.position = inode.size if offset is None else opened.position
            offset = None if offset is None else inode.size
        start = self.advance(opened, offset, moved)
        self.request(Write, opened, start, moved)
        self.saw(inode, start, moved, at_end=False)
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
        if "O_DIRECT" in opened.flags:
            self._reader.skipped["direct I/O"] += 1
            self._reader.warn("I/O with O_DIRECT bypasses the page cache, and is left out.")
        elif size == 0:
            self._reader.skipped["requests of length 0"] += 1
        else:
            end_of(start, size)
            self.made.append(kind(self.fd(opened), start, size))
