"""A traced process's address space, as far as it maps files."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.pageset import PageSet
from mmproof.policies.replacement import Advice

if TYPE_CHECKING:
    from mmproof.workloads.readers.strace.processes import Description


@dataclass(slots=True)
class Mapped:
    """What one mmap has made. Its pieces may be split, moved and inherited."""

    opened: "Description"
    executable: bool
    unseen: PageSet
    """The pages that a fault could read with no call to show it."""
    pieces: int = 1
    number: int | None = None
    """In operations, given when a call first faults its pages in."""
    advised: tuple[Advice, bool] | None = None
    """As the operations have it."""


@dataclass(slots=True)
class Piece:
    start: int
    end: int
    page: int
    """Of the file, at `start`."""
    mapped: Mapped
    advice: Advice = Advice.NORMAL
    hugepage: bool = False

    @property
    def end_page(self) -> int:
        return self.page + (self.end - self.start) // PAGE_SIZE


@dataclass(slots=True)
class Memory:
    pieces: list[Piece] = field(default_factory=list)
    """By address."""
    users: int = 1

    def copy(self) -> "Memory":
        for piece in self.pieces:
            piece.mapped.pieces += 1
        return Memory([replace(piece) for piece in self.pieces])

    def add(self, piece: Piece) -> None:
        self.pieces.insert(self._split(piece.start), piece)

    def within(self, start: int, end: int) -> list[Piece]:
        return self.pieces[self._places(start, end)]

    def remove(self, start: int, end: int) -> list[Piece]:
        places = self._places(start, end)
        removed = self.pieces[places]
        del self.pieces[places]
        return removed

    def _places(self, start: int, end: int) -> slice:
        return slice(self._split(start), self._split(end))

    def _split(self, address: int) -> int:
        """The place of the first piece from that address on. None straddles it afterwards."""
        place = bisect_right(self.pieces, address, key=lambda piece: piece.end)
        if place < len(self.pieces) and (piece := self.pieces[place]).start < address:
            page = piece.page + (address - piece.start) // PAGE_SIZE
            self.pieces.insert(place + 1, replace(piece, start=address, page=page))
            piece.end = address
            piece.mapped.pieces += 1
        return bisect_left(self.pieces, address, key=lambda piece: piece.start)
