"""The cache as a tree's own loops leave it, before that is so.

The C adds folios one by one, and may look at them again. They are kept beside the cache until it
returns, and then go in as the batches that the model's own loops would have fetched.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from mmproof.policies.readahead.interface import Batch, Cache, Folio, Reason, Tree
from mmproof.policies.readahead.translated import Call


class Fetcher(IntEnum):
    """The function that a batch was asked of. loops.h has the same numbers."""

    PLAIN = 0
    ORDERED = 1
    FORCED = 2


@dataclass(eq=False)
class NewFolio:
    order: int
    start: int = 0
    is_marked: bool = False

    @property
    def end(self) -> int:
        return self.start + (1 << self.order)


@dataclass
class _Asked:
    """A batch, and what the C has made of it."""

    batch: Batch
    fetcher: Fetcher
    has_scanned: bool = False
    has_allocated: bool = False
    folios: list[NewFolio] = field(default_factory=list)
    io_ends: set[int] = field(default_factory=set)

    def reason(self, call: Call) -> Reason:
        if self.batch.reason == Reason.REMAINDER:
            return Reason.REMAINDER
        if self.fetcher is Fetcher.FORCED:
            return Reason.FORCED
        if self.fetcher is Fetcher.ORDERED:
            return call.reason_after_scan if self.has_scanned else call.reason
        return call.reason if self.batch.lookahead else Reason.RANDOM

    def ranges(self, tree: Tree, file_pages: int) -> list[range]:
        """Ranges whose missing pages are just those that were added. The first is the batch's."""
        ranges = [range(self.batch.start, self.batch.start)]
        for folio in sorted(self.folios, key=lambda it: it.start):
            start, end = ranges[-1].start, ranges[-1].stop
            is_split = end == folio.start and end in self.io_ends
            if end <= folio.start == tree.next_gap(end, folio.start) and not is_split:
                ranges[-1] = range(start, folio.end)
            else:
                ranges.append(range(folio.start, folio.end))
        end = min(self.batch.end, file_pages)
        if ranges[-1].stop <= end == tree.next_gap(ranges[-1].stop, end):
            ranges[-1] = range(ranges[-1].start, end)
        return ranges

    def apply(self, cache: Cache, call: Call) -> None:
        batch = self.batch._replace(reason=self.reason(call))
        large = sorted(Folio(it.start, it.end) for it in self.folios if it.order)
        for number, pages in enumerate(self.ranges(cache.tree(), cache.file_pages)):
            rest = Batch(Reason.REMAINDER, pages.start, len(pages))
            inside = [it for it in large if it.start in pages]
            cache.fill_laid(rest if number else batch, pages.stop, inside)
        for folio in self.folios:
            if folio.is_marked:
                cache.mark(Folio(folio.start, folio.end))


class Staged:
    """It has the `Tree` protocol, and is the last effect of the C that ran on it."""

    def __init__(self, cache: Cache) -> None:
        self.cache, self._below = cache, cache.tree()
        self.added: dict[int, NewFolio] = {}
        """By each of their pages."""
        self.marks: dict[Folio, bool] = {}
        """What the C has done to the marks of folios that were cached before."""
        self.gap: int | None = None
        """The answer of a scan that was run by itself."""
        self._unread: set[int] = set()
        self._asked: list[_Asked] = []
        self._open: list[Fetcher] = []

    def next_gap(self, start: int, limit: int) -> int:
        while (start := self._below.next_gap(start, limit)) < limit and start in self.added:
            start += 1
        return start

    def previous_gap(self, start: int, limit: int) -> int:
        while (start := self._below.previous_gap(start, limit)) > limit and start in self.added:
            start -= 1
        return start

    def next_cached(self, start: int, limit: int) -> int:
        limit = self._below.next_cached(start, limit)
        pages = range(start, limit) if limit - start < len(self.added) else sorted(self.added)
        return next((it for it in pages if start <= it < limit and it in self.added), limit)

    def folio(self, page: int) -> Folio:
        new = self.added.get(page)
        return self._below.folio(page) if new is None else Folio(new.start, new.end)

    def add(self, folio: NewFolio, index: int) -> bool:
        """False if something is in the way."""
        if index % (1 << folio.order):
            raise ValueError(f"a folio of order {folio.order} is added at page {index}")
        if not self._open:
            self._asked.append(_Asked(Batch(Reason.RANDOM, index, 1 << folio.order), Fetcher.PLAIN))
        self._asked[-1].has_allocated = True
        folio.start = index
        if self.next_cached(index, folio.end) < folio.end:
            return False
        self.added.update(dict.fromkeys(range(index, folio.end), folio))
        self._unread.update(range(index, folio.end))
        self._asked[-1].folios.append(folio)
        return True

    def read(self, index: int, count: int) -> None:
        if count > len(self._unread) or not self._unread.issuperset(range(index, index + count)):
            raise ValueError(f"read_pages() gets {count} pages from {index}, not all of them new")
        self._unread.difference_update(range(index, index + count))
        # The model takes the chunks of forced readahead for one batch.
        if count and Fetcher.FORCED not in self._open:
            self._asked[-1].io_ends.add(index + count)

    def enter(self, fetcher: Fetcher, batch: Batch, has_scanned: bool) -> None:
        """A call within another adds to its batch, unless it follows an attempt at large folios."""
        if not self._open:
            self._asked.append(_Asked(batch, fetcher, has_scanned))
        elif self._open[-1] is Fetcher.FORCED:
            whole = self._asked[-1].batch
            self._asked[-1].batch = whole._replace(size=whole.size + batch.size)
        elif self._asked[-1].has_allocated:
            self._asked.append(_Asked(batch._replace(reason=Reason.REMAINDER), fetcher))
        self._open.append(fetcher)

    def leave(self) -> None:
        self._open.pop()

    def apply(self, policy: Any, cache: Cache, call: Call) -> None:
        if self._unread:
            raise ValueError(f"page {min(self._unread)} is added, never read, and left locked")
        for folio, is_set in self.marks.items():
            if is_set:
                cache.mark(folio)
            else:
                cache.unmark(folio.start)
        for asked in self._asked:
            if asked.batch.size or asked.fetcher is not Fetcher.FORCED:
                asked.apply(cache, call)
