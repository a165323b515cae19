"""Where each page is. Every operation on a page takes constant time."""

from collections import OrderedDict
from collections.abc import Iterator
from typing import NamedTuple

from mmproof.machine.memory.pages import PageId
from mmproof.policies.mglru.interface import Flags, LruType


class Entry(NamedTuple):
    page: PageId
    flags: Flags
    age: int
    """How many generations are younger than the page's own, which need not be its list's."""


Rows = tuple[tuple[Entry, ...], ...]
"""One type's lists, frozen: the oldest first, each from its old end."""


class Generation:
    __slots__ = ("pages", "seq", "surplus", "type")

    def __init__(self, kind: LruType, seq: int) -> None:
        self.type, self.seq = kind, seq
        self.pages: OrderedDict[PageId, Flags] = OrderedDict()
        self.surplus = 0
        """Pages of this generation on older lists, less those of younger ones on this list."""

    @property
    def size(self) -> int:
        return len(self.pages) + self.surplus


class Generations:
    """Aging only labels a page with its new generation. The page changes list when next scanned."""

    def __init__(self, max_seq: int, frozen: tuple[Rows, Rows]) -> None:
        self.max_seq = max_seq
        self.lists: tuple[dict[int, Generation], ...] = ({}, {})
        """By type, then by sequence number, oldest first."""
        self.home: dict[PageId, Generation] = {}
        self.labels: dict[PageId, int] = {}
        """The generations of those pages that belong to a younger one than their list."""
        for kind, rows in enumerate(frozen):
            for seq in range(max_seq + 1 - len(rows), max_seq + 1):
                self.lists[kind][seq] = Generation(_TYPES[kind], seq)
            for generation, row in zip(self.lists[kind].values(), rows, strict=True):
                for page, flags, age in row:
                    self.put(page, flags, generation)
                    self.label(page, max_seq - age)

    def freeze(self, kind: LruType) -> Rows:
        return tuple([self._row(each) if each.pages else () for each in self.lists[kind].values()])

    def _row(self, generation: Generation) -> tuple[Entry, ...]:
        pages = generation.pages.items()
        return tuple([Entry(page, flags, self.max_seq - self.seq(page)) for page, flags in pages])

    def __iter__(self) -> Iterator[PageId]:
        return (page for lists in self.lists for each in lists.values() for page in each.pages)

    def seq(self, page: PageId) -> int:
        return self.labels.get(page, self.home[page].seq)

    def label(self, page: PageId, seq: int) -> None:
        if seq != (old := self.seq(page)):
            self._recount(page, old, seq)
            self.labels[page] = seq

    def _recount(self, page: PageId, old: int, new: int) -> None:
        lists = self.lists[self.home[page].type]
        lists[old].surplus -= 1
        lists[new].surplus += 1

    def put(self, page: PageId, flags: Flags, generation: Generation, old: bool = False) -> None:
        """Add a page at the young end of a list, or else at the old end."""
        generation.pages[page] = flags
        self.home[page] = generation
        if old:
            generation.pages.move_to_end(page, last=False)

    def take(self, page: PageId) -> Flags:
        if page in self.labels:
            self._recount(page, self.labels.pop(page), self.home[page].seq)
        return self.home.pop(page).pages.pop(page)

    def open(self) -> None:
        self.max_seq += 1
        for kind, lists in zip(_TYPES, self.lists, strict=True):
            lists[self.max_seq] = Generation(kind, self.max_seq)


_TYPES = tuple(LruType)
