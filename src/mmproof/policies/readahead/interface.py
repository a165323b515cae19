"""What a readahead policy is asked, what it answers, and what it may see of the page cache."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Annotated, NamedTuple, Protocol

from mmproof.cint import U32, U64, ULONG_MAX, Range, u64
from mmproof.policies.replace import quick_replace

RequestPages = Annotated[int, Range(0, 2**63)]


class Caller(IntEnum):
    """The kernel code that wants the pages."""

    READ = 0
    FAULT = 1
    """A page fault in a mapping advised MADV_SEQUENTIAL."""
    SPLICE = 2
    """The first pass of splice, which gathers the pages."""
    SPLICE_MARKS = 3
    """The second pass of splice, which waits for them and looks for marks."""
    DIRECTORY = 4
    FORCED = 5
    NORMAL_FAULT = 6
    RANDOM_FAULT = 7
    """Faults in mappings with other advice. They are modelled from Linux 6.1 on."""


class Pattern(IntEnum):
    """The advice of posix_fadvise() that is kept with an open file."""

    NORMAL = 0
    SEQUENTIAL = 1
    RANDOM = 2


@quick_replace
class Request(NamedTuple):
    """What remains of one call into the page cache. It is served a page at a time."""

    caller: Caller
    start: U64
    page: U64
    """The page to visit next."""
    left: RequestPages
    """Pages from `page` to the end of the request, not cut at the end of the file."""
    next_call: U64
    """Where the two-window algorithm has asked to be called again."""
    ends_mid_page: bool = False
    """Whether the last byte to be copied is not the last of its page."""
    holds_page: bool = False
    """A miss has marked its own page. The caller keeps it from eviction, and visits it again."""

    def ends_here(self, file_pages: int) -> bool:
        return self.left == 1 or self.page + 1 >= file_pages

    def advanced(self, file_pages: int) -> "Request":
        """What remains once the current page has been delivered."""
        if self.ends_here(file_pages):
            return DONE
        return self._replace(page=u64(self.page + 1), left=self.left - 1, holds_page=False)


DONE = Request(Caller.READ, start=0, page=0, left=0, next_call=0)


class Reason(IntEnum):
    """Why pages are fetched. Those before RANDOM make a readahead window; the others do not."""

    SEQUENTIAL_FIRST = 0
    SEQUENTIAL_NEXT = 1
    LOOKAHEAD_WITHOUT_STATE = 2
    AHEAD_WINDOW = 3
    CONTEXT = 4
    READ_AROUND = 5
    RANDOM = 6
    FORCED = 7
    FALLBACK = 8
    """The caller reads a page alone because readahead left it missing."""
    REMAINDER = 9
    """A window's large folios have met a cached page, and single pages take over."""


@quick_replace
class Batch(NamedTuple):
    """A range of pages to fetch, as asked for: before the cut at the end of the file."""

    reason: Reason
    start: U64
    size: U64
    lookahead: U64 = 0
    """The mark belongs this many pages before the end. Zero means no mark."""
    trimmed: U64 = 0
    """Pages taken off the size that the ramp-up chose, so that the window ends aligned."""

    @property
    def end(self) -> int:
        return self.start + self.size

    @property
    def is_window(self) -> bool:
        return self.reason < Reason.RANDOM


class Window(NamedTuple):
    """The newest window that a descriptor remembers, in terms common to all versions."""

    start: int
    size: int
    lookahead: int


class Device(NamedTuple):
    """What lies under a file. Kernels before 6.1 are told none of it."""

    ra_pages: U64 = 0
    """read_ahead_kb, in pages."""
    io_pages: U32 = 0
    """max_sectors_kb, in pages."""
    large_folios: bool = False


class Vma(NamedTuple):
    """The mapping in which a fault has come. Kernels before 6.1 are told none of it."""

    executable: bool = False
    """VM_EXEC."""
    hugepage: bool = False
    """VM_HUGEPAGE, from MADV_HUGEPAGE."""
    random: bool = False
    """VM_RAND_READ, which the fault's `Caller` tells too."""
    start: U64 = 0
    end: U64 = ULONG_MAX
    """It maps the file's pages from `start` up to `end`."""


PLAIN_VMA = Vma()


class Folio(NamedTuple):
    """An aligned run of 2^order pages that is cached, marked and dropped as one."""

    start: U64
    end: U64

    @property
    def order(self) -> int:
        return (self.end - self.start - 1).bit_length()

    def between(self, low: int, page: int, high: int) -> "Folio":
        """Spells out for the solver that a folio contains `page` and lies in [low, high)."""
        return Folio(min(max(self.start, low), page), max(min(self.end, high), page + 1))


class Tree(Protocol):
    """The cache as a scan sees it. Each search gives `limit` if it gets that far."""

    def next_gap(self, start: int, limit: int) -> int:
        """The first missing page from `start` up."""

    def previous_gap(self, start: int, limit: int) -> int:
        """The first missing page from `start` down."""

    def next_cached(self, start: int, limit: int) -> int: ...

    def folio(self, page: int) -> Folio:
        """The folio that holds a cached page."""


class Cache(Protocol):
    """One file's cached pages, and the device behind them. I/O is instant and never fails."""

    file_pages: int
    congested: bool
    """The device's queue is full. Only kernels before 6.1 ask."""
    blk_cgroup_congested: bool
    """The caller's block cgroup is being throttled. Only kernels from 6.1 on ask."""
    device: Device
    vma: Vma
    """That of the fault being served."""

    def present(self, page: int) -> bool: ...

    def marked(self, page: int) -> bool:
        """Whether the page is cached and its folio has PG_readahead."""

    def is_workingset(self, page: int) -> bool:
        """Whether the page is cached and has PG_workingset."""

    def has_shadow(self, page: int) -> bool:
        """Whether the page is missing, and its eviction is remembered in its slot."""

    def mark(self, folio: Folio) -> None: ...

    def unmark(self, page: int) -> None: ...

    def tree(self) -> Tree:
        """Good until the cache changes."""

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        """Fetch the missing pages from the start of `batch` up to `end`; true if there were any.

        Each is a folio of its own. Page `mark` gets PG_readahead if it is one of them.
        """

    def fill_folios(self, batch: Batch, end: int, order: int) -> None:
        """Fetch from the start of `batch` up to `end`, where nothing is cached.

        Each folio is the largest that is aligned, fits, and is within `order`.
        """

    def fill_laid(self, batch: Batch, end: int, folios: Iterable[Folio]) -> None:
        """As `fill`, with no mark. These large folios are among the pages, in this order."""
