"""A harness's picture as rows of cells, with what has changed since the last one.

A row is `LABEL BODY  CAPTION`. A body in the legend's symbols is a strip, with a cell for each
character. Another is a list, with a cell for each item, unless it reads as a sentence.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

_FRAMING = " []|-"
_LABELLED = re.compile(r"([a-z][a-z0-9, ]*): +|((?:[a-z]{3,},? +)+)|(\d+) +")
_CAPTION = re.compile(r"  +(?=[A-Za-z]{3})")
_ENTRY = re.compile(r"(\S (?:[^a\s] )*)(\S.*)")
_FIRST_PAGE = re.compile(r"(?: from)? ?\bpages? (\d+)[-\d, .]*")
_SYMBOL = re.compile(r"(.)(?:\{(\d+)\})?")
_ITEM = re.compile(r"[\[\]]|[^\s\[\],]+")
_SENTENCE = re.compile(r"^[^\[]*\b[a-z]{2,} [a-z]{2,}\b|\w\(")


class Entry(NamedTuple):
    """A part of a legend. One with no symbols is a remark."""

    symbols: str
    meaning: str


class Cell(NamedTuple):
    text: str
    change: str = ""
    """Empty, `new` or `gone`."""
    place: int = 0
    """In a strip, the number of its first page."""


class Row(NamedTuple):
    shape: str
    """`strip`, `list` or `text`."""
    label: str
    cells: Sequence[Cell]
    caption: str = ""
    is_caption_new: bool = False
    first_page: int | None = None
    """Of a strip, if the picture says so."""

    @property
    def key(self) -> str:
        """What the row is known by from one picture to the next."""
        return _FIRST_PAGE.sub("", self.label or (self.caption if self.shape == "strip" else ""))


def entries(legend: str) -> list[Entry]:
    parts = filter(None, re.split(r"  +|; ", legend))
    matches = ((part, _ENTRY.fullmatch(part)) for part in parts)
    return [Entry(it[1].replace(" ", ""), it[2]) if it else Entry("", part) for part, it in matches]


class Painter:
    """Reads the pictures of one trace."""

    def __init__(self, legend: Sequence[Entry], pictures: Iterable[Sequence[str]]) -> None:
        self._symbols = {symbol for entry in legend for symbol in entry.symbols}
        bodies = (_split(line)[1] for picture in pictures for line in picture)
        # An empty list is all framing, so it takes a symbol to show that a harness draws strips.
        if not any(self._is_strip(body) and body.strip(_FRAMING) for body in bodies):
            self._symbols = set()

    def rows(self, picture: Sequence[str], earlier: Sequence[Sequence[str]] = ()) -> list[Row]:
        """`earlier` holds views of the state to compare with; the last to show a cell counts."""
        rows, views = self._read(picture), [self._read(each) for each in earlier]
        if not views:
            return rows
        old = [row for view in views for row in view]
        marked = [_marked(row, [each for each in old if each.key == row.key]) for row in rows]
        keys = {row.key for row in rows}
        vanished = (row for row in views[-1] if row.label and row.key not in keys)
        return marked + [row._replace(cells=list(_as("gone", row.cells))) for row in vanished]

    def strips_in(self, sentence: str) -> list[Row]:
        """The line as a row, if it is a labelled strip and not words."""
        rows = self._read([sentence.strip()])
        return [row for row in rows if row.shape == "strip" and row.label and row.cells]

    def _is_strip(self, body: str) -> bool:
        drawn = {symbol for symbol, _ in _SYMBOL.findall(body)}
        return bool(self._symbols) and drawn <= self._symbols | set(_FRAMING)

    def _read(self, picture: Sequence[str]) -> list[Row]:
        rows, first_page = [], None
        for label, body, caption in map(_split, picture):
            if self._is_strip(body):
                said = _FIRST_PAGE.search(f"{label} {caption}")
                # A strip with no label lies under the one before it.
                first_page = int(said[1]) if said else None if label else first_page
                cells = list(_strip(body, first_page or 0))
                rows.append(Row("strip", label, cells, caption, first_page=first_page))
            elif _SENTENCE.search(body):
                rows.append(Row("text", label, [Cell(body)], caption))
            else:
                items = [Cell(item) for item in _ITEM.findall(body) if item not in ("-", "nothing")]
                rows.append(Row("list", label, items, caption))
        return rows


def _split(line: str) -> tuple[str, str, str]:
    found = _LABELLED.match(line)
    label, rest = (found[0].strip(": "), line[found.end() :]) if found else ("", line)
    body, *caption = _CAPTION.split(rest, maxsplit=1)
    return label, body.rstrip(), "".join(caption)


def _strip(body: str, place: int) -> Iterator[Cell]:
    for found in _SYMBOL.finditer(body):
        yield Cell(found[0], place=place)
        place += int(found[2] or 1)


def _marked(row: Row, earlier: Sequence[Row]) -> Row:
    earlier = [each for each in earlier if each.shape == row.shape]
    last = earlier[-1] if earlier else row._replace(cells=(), caption="")
    if row.shape == "strip":
        return row._replace(cells=list(_marked_strip(row, earlier or [last])))
    cells = list(_marked_list(row.cells, last.cells))
    if row.shape == "text":
        cells = [cell for cell in cells if cell.change != "gone"]
    return row._replace(cells=cells, is_caption_new=row.caption != last.caption)


def _marked_strip(row: Row, earlier: Sequence[Row]) -> Iterator[Cell]:
    old = {cell.place: cell.text for each in earlier for cell in each.cells}
    # A page that has only scrolled into view is not known to have changed.
    has_scrolled = all(each.first_page != row.first_page for each in earlier)
    for cell in row.cells:
        was = old.get(cell.place, cell.text if has_scrolled else " ")
        yield cell._replace(change="new" if cell.text not in (was, " ") else "")
    if row.label and not has_scrolled:
        yield from _as("gone", earlier[-1].cells[len(row.cells) :])


def _marked_list(cells: Sequence[Cell], old: Sequence[Cell]) -> Iterator[Cell]:
    for change, old_start, old_end, start, end in SequenceMatcher(None, old, cells).get_opcodes():
        if change == "equal":
            yield from cells[start:end]
        else:
            yield from _as("gone", old[old_start:old_end])
            yield from _as("new", cells[start:end])


def _as(change: str, cells: Iterable[Cell]) -> Iterator[Cell]:
    return (cell._replace(change=change) for cell in cells)
