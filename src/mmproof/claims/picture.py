"""A picture of a state as data, which the terminal and the HTML report both draw."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    SYMBOL = auto()
    """One of the legend's, for a page or an object that keeps its place in the row."""
    ITEM = auto()
    """A member of a list."""
    BRACKET = auto()
    WORDS = auto()
    FILLER = auto()
    """What only plain text needs, such as the comma between two items."""


class Cell(NamedTuple):
    text: str
    kind: Kind
    place: int | None = None
    """The number of a symbol's page or object."""


@dataclass(frozen=True)
class Row:
    label: str
    """With the colon or the padding that follows it in plain text."""
    cells: Sequence[Cell]
    caption: str = ""
    name: str = ""
    """What the row is known by from one step to the next, if its label will not do."""
    has_ruler: bool = False

    @property
    def body(self) -> str:
        return "".join(cell.text for cell in self.cells)

    def __str__(self) -> str:
        return f"{self.label}{self.body}  {self.caption}".rstrip()


Picture = Sequence[Row | str]
"""A string is a row of words."""


@dataclass(frozen=True)
class Legend:
    meanings: Mapping[str, str]
    """By symbol. Spaces part symbols that share a meaning, and a remark has no symbol."""
    separator: str = "   "

    def __str__(self) -> str:
        entries = (f"{symbols} {meaning}".lstrip() for symbols, meaning in self.meanings.items())
        return self.separator.join(entries)


def symbols(texts: Iterable[str], first: int = 0) -> list[Cell]:
    return [Cell(text, Kind.SYMBOL, place) for place, text in enumerate(texts, first)]


def items(texts: Iterable[str], separator: str = " ", if_empty: str = "") -> list[Cell]:
    cells = [Cell(text, Kind.ITEM) for text in texts]
    filler = Cell(separator, Kind.FILLER)
    return [each for cell in cells for each in (filler, cell)][1:] or [Cell(if_empty, Kind.FILLER)]


def bracketed(groups: Iterable[Sequence[Cell]]) -> list[Cell]:
    space, left, right = Cell(" ", Kind.FILLER), Cell("[", Kind.BRACKET), Cell("]", Kind.BRACKET)
    return [cell for group in groups for cell in (space, left, *group, right)][1:]
