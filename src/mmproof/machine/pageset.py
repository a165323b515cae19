"""Sets of page numbers held as ranges, so that a window of 10^18 pages costs no more than one.

The solver has a symbolic counterpart with the same operations, but for those that iterate.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator


class PageSet:
    """An immutable set of integers. Make one with `span` or `no_pages`."""

    __slots__ = ("_edges",)

    def __init__(self, edges: tuple[int, ...]) -> None:
        # Ascending, and alternately the first page of a run and the first page after it.
        self._edges = edges

    def __contains__(self, page: int) -> bool:
        return bisect_right(self._edges, page) % 2 == 1

    def __bool__(self) -> bool:
        return bool(self._edges)

    def __eq__(self, other: object) -> bool:
        return self._edges == other._edges if isinstance(other, PageSet) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._edges)

    def __or__(self, other: "PageSet") -> "PageSet":
        return self._painted(other, inside=True)

    def __sub__(self, other: "PageSet") -> "PageSet":
        return self._painted(other, inside=False)

    def __and__(self, other: "PageSet") -> "PageSet":
        return self - (self - other)

    def __le__(self, other: "PageSet") -> bool:
        return not self - other

    def __iter__(self) -> Iterator[int]:
        return (page for start, end in self.runs() for page in range(start, end))

    def __repr__(self) -> str:
        runs = (
            str(start) if end == start + 1 else f"{start}-{end - 1}" for start, end in self.runs()
        )
        return ", ".join(runs) or "none"

    def first(self, default: int) -> int:
        """The lowest page, or `default` if there is none."""
        return self._edges[0] if self._edges else default

    def last(self, default: int) -> int:
        """The highest page, or `default` if there is none."""
        return self._edges[-1] - 1 if self._edges else default

    def runs(self) -> Iterator[tuple[int, int]]:
        """The maximal runs as (first page, page after the last), in ascending order."""
        return zip(self._edges[::2], self._edges[1::2], strict=True)

    def gaps(self, start: int, end: int) -> list[tuple[int, int]]:
        """The runs of a range that are not in the set."""
        low, high = bisect_right(self._edges, start), bisect_left(self._edges, end)
        edges = (start, *self._edges[low:high], end)[low % 2 :]
        return list(zip(edges[::2], edges[1::2], strict=False)) if start < end else []

    def count_outside(self, runs: Iterable[tuple[int, int]]) -> int:
        return sum(end - start for run in runs for start, end in self.gaps(*run))

    def _painted(self, other: "PageSet", inside: bool) -> "PageSet":
        edges, paint = self._edges, other._edges
        if not paint or not (edges or inside):
            return self
        for run in range(0, len(paint), 2):
            start, end = paint[run], paint[run + 1]
            low, high = bisect_left(edges, start), bisect_right(edges, end)
            opening = (start,) if low % 2 != inside else ()
            closing = (end,) if high % 2 != inside else ()
            edges = edges[:low] + opening + closing + edges[high:]
        return PageSet(edges)


def span(start: int, end: int) -> PageSet:
    """The pages from `start` up to, but not including, `end`."""
    return PageSet((start, end) if start < end else ())


def of_runs(runs: Iterable[tuple[int, int]]) -> PageSet:
    """From runs in any order, which may overlap."""
    edges: list[int] = []
    for start, end in sorted(runs):
        if edges and start <= edges[-1]:
            edges[-1] = max(edges[-1], end)
        elif start < end:
            edges += start, end
    return PageSet(tuple(edges))


def no_pages() -> PageSet:
    return PageSet(())
