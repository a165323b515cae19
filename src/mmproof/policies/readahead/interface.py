"""What a readahead policy is asked, what it answers, and what it may see of the page cache."""

from enum import IntEnum
from typing import Annotated, NamedTuple, Protocol

from mmproof.cint import U64, Range, u64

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

    def ends_here(self, file_pages: int) -> bool:
        return self.left == 1 or self.page + 1 >= file_pages

    def advanced(self, file_pages: int) -> "Request":
        """What remains once the current page has been delivered."""
        if self.ends_here(file_pages):
            return DONE
        return self._replace(page=u64(self.page + 1), left=self.left - 1)


DONE = Request(Caller.READ, start=0, page=0, left=0, next_call=0)


class Reason(IntEnum):
    """Why pages are fetched. The first four make a readahead window; the others do not."""

    SEQUENTIAL_FIRST = 0
    SEQUENTIAL_NEXT = 1
    LOOKAHEAD_WITHOUT_STATE = 2
    AHEAD_WINDOW = 3
    RANDOM = 4
    FORCED = 5
    FALLBACK = 6
    """The caller reads a page alone because readahead left it missing."""


class Batch(NamedTuple):
    """A range of pages to fetch, as asked for: before the cut at the end of the file."""

    reason: Reason
    start: U64
    size: U64
    lookahead: U64 = 0
    """The mark belongs this many pages before the end. Zero means no mark."""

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


class Cache(Protocol):
    """One file's cached pages, and the device behind them. I/O is instant and never fails."""

    file_pages: int
    congested: bool

    def present(self, page: int) -> bool: ...

    def marked(self, page: int) -> bool:
        """Whether the page is cached and has PG_readahead."""

    def unmark(self, page: int) -> None: ...

    def fill(self, batch: Batch, end: int, mark: int) -> bool:
        """Fetch the missing pages from the start of `batch` up to `end`; true if there were any.

        Page `mark` gets PG_readahead if it is one of them.
        """
