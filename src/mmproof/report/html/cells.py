"""A picture's rows as the page shows them, with what has changed since the last picture."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from mmproof.claims.picture import Cell, Kind, Picture, Row


class ShownCell(NamedTuple):
    cell: Cell
    change: str = ""
    """Empty, `new` or `gone`."""


class ShownRow(NamedTuple):
    row: Row
    cells: Sequence[ShownCell]
    is_caption_new: bool = False

    @property
    def label(self) -> str:
        return self.row.label.rstrip(": ")

    @property
    def shape(self) -> str:
        kinds = {cell.kind for cell in self.row.cells}
        return "strip" if Kind.SYMBOL in kinds else "text" if Kind.WORDS in kinds else "list"


def compare(picture: Picture, earlier: Sequence[Picture] = ()) -> list[ShownRow]:
    """`earlier` holds views of the state to compare with; the last to show a cell counts."""
    rows, views = _rows(picture), [_rows(each) for each in earlier]
    if not views:
        return [ShownRow(row, _as("", _cells(row))) for row in rows]
    old = [row for view in views for row in view]
    shown = [_compared(row, [each for each in old if _name(each) == _name(row)]) for row in rows]
    names = set(map(_name, rows))
    vanished = (row for row in views[-1] if row.label and _name(row) not in names)
    return shown + [ShownRow(row, _as("gone", _cells(row))) for row in vanished]


def _rows(picture: Picture) -> list[Row]:
    return [it if isinstance(it, Row) else Row("", [Cell(str(it), Kind.WORDS)]) for it in picture]


def _name(row: Row) -> str:
    return row.name or row.label


def _cells(*rows: Row) -> list[Cell]:
    return [cell for row in rows for cell in row.cells if cell.kind is not Kind.FILLER]


def _places(row: Row) -> list[int]:
    return [cell.place for cell in row.cells if cell.place is not None]


def _compared(row: Row, earlier: Sequence[Row]) -> ShownRow:
    shown, last = ShownRow(row, ()), earlier[-1] if earlier else Row("", ())
    if shown.shape == "strip":
        return shown._replace(cells=list(_compared_strip(row, earlier)))
    if shown.shape == "text":
        cells = [ShownCell(cell, "" if cell in _cells(*earlier) else "new") for cell in _cells(row)]
    else:
        cells = list(_compared_list(_cells(row), _cells(last)))
    return ShownRow(row, cells, is_caption_new=row.caption != last.caption)


def _compared_strip(row: Row, earlier: Sequence[Row]) -> Iterator[ShownCell]:
    old, places = {cell.place: cell.text for cell in _cells(*earlier)}, _places(row)
    # A page that has only scrolled into view is not known to have changed.
    has_scrolled = bool(earlier) and all(_places(each)[:1] != places[:1] for each in earlier)
    for cell in _cells(row):
        was = old.get(cell.place, cell.text if has_scrolled else " ")
        is_new = cell.place is not None and cell.text not in (was, " ")
        yield ShownCell(cell, "new" if is_new else "")
    if row.label and earlier and not has_scrolled:
        cut_off = (it for it in earlier[-1].cells if (it.place or 0) > max(places, default=0))
        yield from _as("gone", cut_off)


def _compared_list(cells: Sequence[Cell], old: Sequence[Cell]) -> Iterator[ShownCell]:
    for change, old_start, old_end, start, end in SequenceMatcher(None, old, cells).get_opcodes():
        if change == "equal":
            yield from _as("", cells[start:end])
        else:
            yield from _as("gone", old[old_start:old_end])
            yield from _as("new", cells[start:end])


def _as(change: str, cells: Iterable[Cell]) -> list[ShownCell]:
    return [ShownCell(cell, change) for cell in cells]
