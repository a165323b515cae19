"""The notation of the patch's picture, and the picture itself."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from mmproof.claims.picture import Cell, Kind, Legend, Row, bracketed, items, symbols
from mmproof.claims.rescue.zone import ZoneState
from mmproof.machine.events import PageId
from mmproof.machine.lru.zone2005 import Shrunk

INACTIVE, ACTIVE, ABSENT = "_-=#", "ABCD", "."
LEGEND = Legend(
    {
        "_": "unread",
        "-": "read once",
        "=": "twice",
        "#": "more often",
        "A B C D": "the same, but active",
        ".": "absent",
        "|": "the batch starts",
        "[ ]": "saved",
    },
    separator="  ",
)

PICTURE = (
    "-----___________|[____________________]",
    "----------------|----[________________]",
    "|----[________________]",
    "----------------|----------------------",
    "|----------------------",
    "________________|______________________",
    "|______________________",
    "________________|_______--------[_____]",
    "----____________|[______--------______]",
    "|_______--------[_____]",
    "|----[____------______]",
    "----------------|----[____------______]",
    "_______---------|---------------[_____]",
    "----___---------|[--------------______]",
    "________________|---------------[_____]",
    "----____________|[--------------______]",
    "====------------|[---_________________]",
    "|====[----------______]",
    "|###======[-----------]",
)
"""The patch's common cases: the pages before a chunk, then the chunk."""

_LONGEST_RUN = 40


def draw_files(zone: ZoneState, shrunk: Shrunk | None = None) -> Iterator[Row]:
    """A row for each file. Long runs are shortened, as in `_{1000}`."""
    active, saved = set(zone.active), shrunk.saved if shrunk else ()
    for file, records in groupby(zone.rescuer.pages, key=lambda record: record[0].file):
        levels = {page: level for page, level, _ in records}
        first = min(levels).offset if min(levels).offset > _LONGEST_RUN else 0
        head = next((page for page in shrunk.batch if page.file == file), None) if shrunk else None
        cells: list[Cell] = []
        following = first
        for page, level in levels.items():
            cells += symbols(ABSENT * (page.offset - following), following)
            if page == head:
                cells.append(Cell("|", Kind.BRACKET))
            cell = Cell((ACTIVE if page in active else INACTIVE)[level], Kind.SYMBOL, page.offset)
            if page not in saved:
                cells.append(cell)
            elif cells and cells[-1].text == "]":
                cells.insert(-1, cell)
            else:
                cells += bracketed([[cell]])
            following = page.offset + 1
        label = f"file {file} from page {first}: " if first else f"file {file}: "
        yield Row(label, list(_shortened(cells)), name=f"file {file}")


def _shortened(cells: Iterable[Cell]) -> Iterator[Cell]:
    for text, group in groupby(cells, key=lambda cell: cell.text):
        run = list(group)
        if len(run) > _LONGEST_RUN:
            run = [run[0]._replace(text=f"{text}{{{len(run)}}}")]
        yield from run


def draw_list(label: str, pages: Iterable[PageId]) -> Row:
    """Offsets in order, ascending runs as ranges, and any file but the first by its number."""
    words = []
    runs = groupby(enumerate(pages), key=lambda each: (each[1].file, each[1].offset - each[0]))
    for (file, _), run in runs:
        offsets = [str(page.offset) for _, page in run]
        shown = [f"{offsets[0]}..{offsets[-1]}"] if len(offsets) > 3 else offsets
        words += [f"{file}:{word}" if file else word for word in shown]
    return Row(label, items(words, separator=", ", if_empty="nothing"))
