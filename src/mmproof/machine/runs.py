"""Ranges of pages, and the folios in them, for caches that the solver never sees."""

from collections.abc import Iterator

from mmproof.policies.readahead.interface import Folio, Tree
from mmproof.policies.readahead.layout import laid_folio

Runs = list[tuple[int, int]]
"""Ascending, each as its first page and the page after its last."""


def laid_folios(start: int, end: int, order: int) -> Iterator[Folio]:
    """The folios that fill [start, end)."""
    page = start
    while page < end:
        folio = laid_folio(start, end, order, page)
        yield folio
        page = folio.end


def whole_folios(tree: Tree, start: int, end: int) -> tuple[int, int]:
    """The range without the folios that stick out of it. It may come out backwards."""
    first, last = tree.folio(start), tree.folio(end - 1)
    return start if first.start == start else first.end, end if last.end == end else last.start
