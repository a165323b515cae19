"""What a kernel can be asked to do. Workloads and recordings are both made of these.

Offsets and lengths are bytes. An `fd` numbers an open file description, which duplicates and
children share. Being tuples, a `Read` equals a `Write` of the same range, so tell them by type.
"""

from typing import Final, NamedTuple

from mmproof.policies.readahead.filemap import MAX_RW_PAGES
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice

PAGE_SIZE: Final = 4096
MAX_RW_COUNT = (MAX_RW_PAGES - 1) * PAGE_SIZE
"""The most that Linux moves in one call."""
MAX_OFFSET = 2**63 - 1
"""No range ends past this, the largest file offset of Linux."""


class Open(NamedTuple):
    fd: int
    file: int


class Close(NamedTuple):
    """Its mappings are gone by now. What is still open when a workload ends is never closed."""

    fd: int


class Read(NamedTuple):
    """The length is what was asked for: above 0, and it may reach past the end of the file."""

    fd: int
    offset: int
    length: int


class ReadDontCache(Read):
    """With RWF_DONTCACHE."""

    __slots__ = ()


class FailedRead(Read):
    """It looked up its first pages, and ran readahead for them, but then copied nothing."""

    __slots__ = ()


class NoWaitRead(FailedRead):
    """With RWF_NOWAIT. It found its first page missing."""

    __slots__ = ()


class Direct(NamedTuple):
    """A read or a write with O_DIRECT. Dirty pages are written first, and a write drops them."""

    fd: int
    offset: int
    length: int
    is_write: bool


class Write(NamedTuple):
    """The length is what was written: above 0."""

    fd: int
    offset: int
    length: int


class Fsync(NamedTuple):
    """Write the file's dirty pages, and wait for them."""

    fd: int


class Advise(NamedTuple):
    fd: int
    pattern: Pattern


class NoReuse(NamedTuple):
    """POSIX_FADV_NOREUSE."""

    fd: int


class WillNeed(NamedTuple):
    """A length of 0 means to the end of the file."""

    fd: int
    offset: int
    length: int


class DontNeed(NamedTuple):
    """A length of 0 means to the end of the file."""

    fd: int
    offset: int
    length: int


class Mmap(NamedTuple):
    """Map the whole file."""

    mapping: int
    fd: int
    advice: Advice = Advice.NORMAL
    executable: bool = False
    hugepage: bool = False
    """MADV_HUGEPAGE, beside the other advice."""


class MapAnonymous(NamedTuple):
    """Map private anonymous memory. It is numbered and sized as a file is, and never opened."""

    mapping: int
    file: int


class Munmap(NamedTuple):
    mapping: int


class Touch(NamedTuple):
    """The page lies inside the file. A file's page is read, and an anonymous one is written."""

    mapping: int
    page: int


class Reclaim(NamedTuple):
    """A write to memory.reclaim."""

    pages: int


class Throttle(NamedTuple):
    """From now on the process's block cgroup is congested, or is not."""

    on: bool


class Size(NamedTuple):
    """The file has this size now."""

    file: int
    size: int


class Hole(NamedTuple):
    """The range has no blocks. Its whole pages come into the cache without I/O."""

    file: int
    offset: int
    length: int


class Punch(NamedTuple):
    """Make a hole. Whole pages are dropped, dirty or not, and the others are written in part."""

    fd: int
    offset: int
    length: int


class Cached(NamedTuple):
    """These pages were in the cache before the workload came to the file."""

    file: int
    page: int
    pages: int


Operation = (
    Open
    | Close
    | Read
    | Direct
    | Write
    | Fsync
    | Advise
    | NoReuse
    | WillNeed
    | DontNeed
    | Mmap
    | MapAnonymous
    | Munmap
    | Touch
    | Reclaim
    | Throttle
    | Size
    | Hole
    | Punch
    | Cached
)


def pages_in(size: int) -> int:
    return -(-size // PAGE_SIZE)


def pages_written_in_part(offset: int, end: int, file_pages: int) -> list[int]:
    """Those of a file's pages that a write of this range has to read first."""
    edges = (edge for edge in (offset, end) if edge % PAGE_SIZE)
    return sorted({edge // PAGE_SIZE for edge in edges if edge // PAGE_SIZE < file_pages})
