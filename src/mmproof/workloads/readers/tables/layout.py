"""Finding a table's separator and header, and which column is which."""

import csv
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from mmproof.workloads.readers.reader import SPACES
from mmproof.workloads.readers.source import LineError, quoted
from mmproof.workloads.readers.tables.columns import ROLES, UNITS, Columns

if TYPE_CHECKING:
    from _csv import Reader

SEPARATORS = ",;\t| "

# A name after the bar is taken only if there is none from before it.
_SYNONYMS = {
    "offset": "offset off ofs fileoffset byteoffset startoffset iooffset | pos position start "
    "address addr sector startsector lba lbn block blockno blocknumber page pageindex",
    "length": "length len size iosize iolength requestsize reqsize requestlength readsize "
    "transfersize nbytes numbytes bytecount | bytes count sectors nsectors nrsectors pages npages",
    "file": "file filename filepath path pathname fileid fname | name inode ino fd device dev "
    "disk disknumber volume volumeid deviceid asu object",
    "op": "op operation opcode optype iotype rw rwbs readwrite | type action direction syscall "
    "call event mode cmd command",
}
_IN_BLOCKS = re.compile("lba|lbn|block.*")
_NUMERIC = re.compile(r"\s*[-+]?\d")


class Layout(NamedTuple):
    separator: str
    above: int
    """Lines before the first row, with the header."""
    header: list[str]
    offset: int
    length: int
    file: list[int]
    op: int | None
    offset_unit: int
    length_unit: int


def split_rows(lines: Iterator[str], separator: str) -> "Reader":
    if separator == " ":
        lines = (line.strip(SPACES) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def find_layout(head: list[str], columns: Columns) -> Layout:
    if not columns.needs_header():
        return _by_position(head, columns)
    nearest: LineError | None = None
    for number, separator, cells in _candidates(head):
        found = {role: _matches(role, cells, columns) for role in ("offset", "length")}
        if all(found.values()) and not _is_prose(head, number, separator, cells):
            try:
                return _layout(separator, number, cells, columns)
            except LineError as error:
                raise LineError(str(error), number) from None
        if nearest is None and separator != " " and sum(map(bool, found.values())) == 1:
            role = min(found, key=lambda role: len(found[role]))
            nearest = LineError(_missing(role, cells, columns), number)
    if nearest is None and columns.chosen:
        raise LineError("no header has the columns that --columns names; positions need none", 1)
    raise nearest or LineError(
        "not strace, perf trace, fio, ftrace or bcc output, nor CSV with a header that names an "
        "offset and a length; for other tables give --columns, such as offset=1,length=2",
        1,
    )


def _candidates(head: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each way to split each line."""
    declared = re.match(r'"?sep=(.)', head[0], re.IGNORECASE)
    if declared and declared[1] == '"':
        raise LineError("a quotation mark cannot be the separator", 1)
    for number, line in enumerate(head, 1):
        for separator in declared[1] if declared else SEPARATORS:
            try:
                cells = next(split_rows(iter([line]), separator), [])
            except csv.Error:
                continue
            if len(cells) > 1 and not (declared and number == 1):
                yield number, separator, [cell.strip() for cell in cells]


def _is_prose(head: list[str], number: int, separator: str, cells: list[str]) -> bool:
    """A title such as "Offset and length of reads" has no row of numbers right under it."""
    below = next((line for line in head[number:] if line.strip(SEPARATORS + "-=")), "0")
    if separator == " ":
        return sum(bool(_NUMERIC.match(cell)) for cell in below.split()) < 2
    return cells[0].startswith("#") and not re.search(r"\d", below)


def _by_position(head: list[str], columns: Columns) -> Layout:
    offset, length = (int(columns.chosen[role][0]) for role in ("offset", "length"))
    for number, separator, cells in _candidates(head):
        if cells[0].startswith("#") or (separator == " " and re.search("[,;|]", head[number - 1])):
            continue
        numbers = [bool(_NUMERIC.match(cell)) for cell in cells]
        fits = max(offset, length) < len(cells)
        if separator == " ":
            is_row = fits and numbers[offset] and numbers[length]
        else:
            is_row = (numbers[offset] or numbers[length]) if fits else numbers[0]
        if is_row:
            return _layout(separator, number - 1, [], columns)
    raise LineError(f"no row has numbers in columns {offset + 1} and {length + 1}", 1)


def _layout(separator: str, above: int, header: list[str], columns: Columns) -> Layout:
    if separator == " " and header[:1] == ["#"]:  # A comment sign, not a column of row numbers.
        del header[0]
    while header and not header[-1]:
        header.pop()
    places = {role: _places(role, header, columns) for role in ROLES}
    (offset,), (length,) = places["offset"], places["length"]
    used = [place for role in ROLES for place in places[role]]
    if len(set(used)) < len(used):
        raise LineError("--columns gives one column two roles", above + 1)
    offset_unit = _unit("offset", header, offset, columns) or 1
    length_unit = _unit("length", header, length, columns)
    if length_unit is None and offset_unit > 1 and "length" not in columns.chosen:
        raise LineError(_no_unit("length", header[length]))
    op = places["op"][0] if places["op"] else None
    if op is None and columns.words:
        raise LineError("--columns gives words for operations but no op column", above + 1)
    file = places["file"]
    return Layout(separator, above, header, offset, length, file, op, offset_unit, length_unit or 1)


def _places(role: str, header: list[str], columns: Columns) -> list[int]:
    places = _matches(role, header, columns)
    wanted = len(columns.chosen.get(role, [""]))
    if len(places) > wanted:
        names = " and ".join(f"{quoted(header[each])} (column {each + 1})" for each in places[:3])
        raise LineError(f"{names} could each be the {role}; choose with --columns {role}=COLUMN")
    if len(places) < wanted and role in columns.chosen:
        raise LineError(_missing(role, header, columns))
    return places


def _matches(role: str, header: list[str], columns: Columns) -> list[int]:
    if role in columns.chosen:
        return [place for wanted in columns.chosen[role] for place in _named(wanted, header)]
    taken = {p for chosen in columns.chosen.values() for c in chosen for p in _named(c, header)}
    stems = [_stem_and_unit(name)[0] for name in header]
    for synonyms in map(str.split, _SYNONYMS[role].split("|")):
        if found := [n for n, stem in enumerate(stems) if stem in synonyms and n not in taken]:
            return found
    return []


def _named(wanted: str | int, header: list[str]) -> list[int]:
    if isinstance(wanted, int):
        return [wanted] if not header or wanted < len(header) else []
    return [place for place, name in enumerate(header) if _words(name) == _words(wanted)]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name[:200].casefold())


def _stem_and_unit(name: str) -> tuple[str, str]:
    """`Size (KiB)`, `size_in_kib` and `SizeKiB` all give size and kib."""
    if found := re.fullmatch(r"([^(\[]+)[(\[](?:in )?(.*)[)\]]", name[:200]):
        return "".join(_words(found[1])), "".join(_words(found[2]))
    joined = "".join(_words(name))
    found = re.fullmatch(
        r"(.*?(?:offset|off|pos|position|start|length|len|size))(?:in)?"
        r"(b|bytes?|sectors?|pages?|blocks?|[kmg](?:i?b|bytes)?)",
        joined,
    )
    return (found[1], found[2]) if found else (joined, "")


def _unit(role: str, header: list[str], place: int, columns: Columns) -> int | None:
    """None if nothing says."""
    if role in columns.units or not header:
        return columns.units.get(role)
    stem, unit = _stem_and_unit(header[place])
    if unit in UNITS:
        return UNITS[unit]
    if unit or _IN_BLOCKS.fullmatch(stem):
        raise LineError(_no_unit(role, header[place]))
    return next((UNITS[word] for word in ("byte", "sector", "page") if word in stem), None)


def _no_unit(role: str, name: str) -> str:
    example = f"{role}={'_'.join(_words(name))[:60]}"
    return (
        f"cannot tell the unit of {quoted(name)}; "
        f"give it, as in --columns {example}:sectors or {example}:bytes"
    )


def _missing(role: str, header: list[str], columns: Columns) -> str:
    if role in columns.chosen:
        return f"the {role} column that --columns names is not among {quoted(', '.join(header))}"
    return f"no {role} column among {quoted(', '.join(header))}; give --columns {role}=COLUMN"
