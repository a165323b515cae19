"""The rows of a table as operations, through one description and one mapping for each file."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from operator import itemgetter

from typing_extensions import override

from mmproof.machine.operations import (
    Fsync,
    MapAnonymous,
    Mmap,
    Open,
    Operation,
    Read,
    Touch,
    Write,
)
from mmproof.workloads.readers.reader import SPACES, Reader, end_of, touched_pages
from mmproof.workloads.readers.source import LineError, quoted
from mmproof.workloads.readers.tables.columns import UNITS, Columns, parse_columns
from mmproof.workloads.readers.tables.layout import find_layout, split_rows
from mmproof.workloads.readers.tables.presets import Preset, preset_of
from mmproof.workloads.workload import File, Summary

_WORDS = {
    word: meaning
    for meaning, words in {
        "read": "r rd read reads pread pread64 readv preadv preadv2 ra rs rm",
        "write": "w wr write writes pwrite pwrite64 writev pwritev pwritev2 ws wm wsm wfs fws",
        "touch": "touch fault",
        "anon": "anon anonymous",
        "fsync": "fsync fdatasync sync syncfs datasync flush",
        "skip": "open openat create creat add close seek lseek stat fstat trim discard wait "
        "unlink delete rename mkdir readdir getattr",
    }.items()
    for word in words.split()
}
_TRANSFERS: dict[str, type[Read | Write]] = {"read": Read, "write": Write}
# With a single comma or point, 4,096 and 4.096 may be fractions.
_GROUPED = re.compile(r"\d{1,3}(?:(?:[ '\u00a0\u202f\u2019]\d{3})+|([,.])\d{3}(?:\1\d{3})+)")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d{1,2})?)\s*([a-z]*)")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z][A-Z/0]*[!?]|N/A)")

Key = str | tuple[str, ...]


class CsvReader(Reader):
    format = "csv"

    def __init__(self, summary: Summary, head: list[str], columns: Columns) -> None:
        super().__init__(summary)
        if not columns.chosen.keys() & {"offset", "length"} and (found := _known_layout(head)):
            preset, names = found
            columns = parse_columns(preset.columns).by_name(names).under(columns)
            summary.notes.append(f"This has the layout of a block trace of {preset.title}.")
        self._columns, self._layout = columns, find_layout(head, columns)
        layout = self._layout
        self._used = [layout.offset, layout.length, *layout.file, layout.op or 0]
        self._width = len(layout.header) or max(self._used) + 1
        self._words = _WORDS | columns.words
        self._kinds: dict[str, str] = {}
        """By cell, as spelled. With `_files`, it spares most rows all but a look-up."""
        self._files: dict[Key, tuple[int, File]] = {}
        self._names: dict[Key, tuple[int, File]] = {}
        self._mapped: set[int] = set()

    @override
    def operations(self, lines: Iterable[str]) -> Iterator[Operation]:
        layout = self._layout
        self._describe()
        self.summary.lines = layout.above
        if titles := layout.above - bool(layout.header):
            self.skipped["lines above the table"] = titles
        try:
            yield from self._rows(islice(lines, layout.above, None))
        except csv.Error as error:
            cause = "a quoted field is not closed properly"
            if "limit" in str(error):
                cause += f", or a field is past the limit of {csv.field_size_limit():,} characters"
            raise LineError(cause, self.summary.lines + 1) from None

    def _rows(self, lines: Iterator[str]) -> Iterator[Operation]:
        separator, above, _, at_offset, at_length, at_file, at_op, offset_unit, length_unit = (
            self._layout
        )
        summary, width, kinds, files = self.summary, self._width, self._kinds, self._files
        key_of = itemgetter(*at_file) if at_file else lambda _: ""
        rows = split_rows(lines, separator)
        for row in rows:
            summary.lines = above + rows.line_num
            try:
                kind = "read" if at_op is None else kinds[row[at_op]]
                fd, file = files[key_of(row)]
                offset, length = (
                    int(row[at_offset]) * offset_unit,
                    int(row[at_length]) * length_unit,
                )
                is_plain = len(row) == width and offset >= 0 and length > 0 and "#" not in row[0]
            except (LookupError, ValueError):
                is_plain = False
            if not is_plain or file.is_anonymous != (kind == "anon"):
                yield from self._unusual(row)
                continue
            if file.only_grows:
                self.request(file, kind == "write", offset, length)
            elif offset + length > file.size:
                file.size = end_of(offset, length)
            if kind in _TRANSFERS:
                yield _TRANSFERS[kind](fd, offset, length)
            else:
                yield from self._touch(fd, offset, length)

    def _unusual(self, row: list[str]) -> Iterator[Operation]:
        layout, cells = self._layout, [cell.strip() for cell in row]
        if reason := self._reason_to_skip(cells):
            self.skipped[reason] += 1
            return
        name = tuple(row[place].strip(SPACES) for place in layout.file if place < len(cells))
        if self._meaning(cells) == "fsync":
            yield from self._sync(name)
            return
        if len(cells) < self._width or (layout.header and any(cells[self._width :])):
            raise LineError(f"expected {self._width} fields but found {len(cells)}")
        kind = self._kind(row)
        offset = _amount("offset", cells[layout.offset], layout.offset_unit)
        length = _amount("length", cells[layout.length], layout.length_unit)
        if length == 0:
            self.skipped["requests of length 0"] += 1
            return
        if name and not any(name):
            raise LineError("the file is missing")
        if name not in self._names:
            number = self.new_file(":".join(name) or "file")
            self._names[name] = number, self.summary.files[number]
            if kind == "anon":
                self.summary.files[number].is_anonymous = True
            else:
                yield Open(number, number)
        fd, file = self._names[name]
        if file.is_anonymous != (kind == "anon"):
            raise LineError(
                f"{quoted(file.name)} is used both as a file and as anonymous memory; "
                "give each its own name in the file column"
            )
        self._files[itemgetter(*layout.file)(row) if name else ""] = fd, file
        self.request(file, kind == "write", offset, length)
        if kind in _TRANSFERS:
            yield _TRANSFERS[kind](fd, offset, length)
        else:
            yield from self._touch(fd, offset, length)

    def _touch(self, number: int, offset: int, length: int) -> Iterator[Operation]:
        pages = touched_pages(offset, length)
        if number not in self._mapped:
            self._mapped.add(number)
            file = self.summary.files[number]
            file.size_known = file.is_anonymous
            yield (MapAnonymous if file.is_anonymous else Mmap)(number, number)
        for page in pages:
            yield Touch(number, page)

    def _sync(self, name: Key) -> Iterator[Operation]:
        """A row that names no file syncs them all."""
        if not any(name):
            yield from (Fsync(fd) for fd, file in self._names.values() if not file.is_anonymous)
        elif name not in self._names:
            self.skipped["syncs of files not yet used"] += 1
        elif self._names[name][1].is_anonymous:
            raise LineError(f"{quoted(':'.join(name))} is anonymous memory, which has no fsync")
        else:
            yield Fsync(self._names[name][0])

    def _reason_to_skip(self, cells: list[str]) -> str | None:
        header = self._layout.header
        if not any(cell.strip("-=") for cell in cells):
            return "empty rows"
        if cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0]):
            return "comments"
        if header and cells[: len(header)] == header:
            return "repeated headers"
        if self._meaning(cells) == "skip":
            return "other operations"
        return None

    def _meaning(self, row: list[str]) -> str | None:
        if (op := self._layout.op) is None or op >= len(row):
            return None
        return self._words.get(row[op].strip().lower()) or self._words.get("*")

    def _kind(self, row: list[str]) -> str:
        if self._layout.op is None:
            if "op" not in self._columns.chosen:
                self._refuse_unnamed_operations(row)
            return "read"
        cell = row[self._layout.op]
        if (meaning := self._meaning(row)) is None:
            raise LineError(
                f"cannot tell whether the operation {quoted(cell)} is a read, write, touch, anon "
                "or fsync; give --columns read=WORD,write=WORD,skip=WORD"
            )
        self._kinds[cell] = meaning
        return meaning

    def _refuse_unnamed_operations(self, row: list[str]) -> None:
        for place, cell in enumerate(row):
            if (
                cell.strip().lower() in ("read", "write", "r", "w", "touch", "anon")
                and place not in self._layout.file
            ):
                raise LineError(
                    f"column {place + 1} seems to hold the operation; "
                    f"give --columns op={place + 1}, or op=none if every row is a read"
                )

    def _describe(self) -> None:
        layout = self._layout

        def name(place: int, unit: int | None = None) -> str:
            text = quoted(layout.header[place]) if layout.header else f"column {place + 1}"
            if unit is None:
                return text
            return f"{text} in bytes" if unit == 1 else f"{text} in units of {unit:,} bytes"

        file = " and ".join(map(name, layout.file))
        self.summary.notes.append(
            f"The offset is {name(layout.offset, layout.offset_unit)}, "
            f"the length is {name(layout.length, layout.length_unit)}, "
            + (f"the file is {file}, " if file else "there is one file, ")
            + (
                "and all rows are reads."
                if layout.op is None
                else f"and the operation is {name(layout.op)}."
            )
        )


def _known_layout(head: list[str]) -> tuple[Preset, list[str]] | None:
    """A header of the user's own outranks the mere shape of the rows."""
    found = preset_of(head)
    if found and not found[1]:
        with suppress(LineError):
            find_layout(head, Columns())
            return None
    return found


def _amount(what: str, cell: str, unit: int) -> int:
    """In bytes. Beside plain digits: 0x1000, 4 096, 4096.0 and 4KiB."""
    text = cell.lower().removeprefix("+")
    if not text:
        raise LineError(f"the {what} is missing")
    if len(text) > 40:
        raise LineError(f"the {what} {quoted(cell)} is past the limit of 40 characters")
    if re.fullmatch("0x[0-9a-f]+", text):
        return int(text, 16) * unit
    if _GROUPED.fullmatch(text):
        return int(re.sub(r"\D", "", text)) * unit
    found = _AMOUNT.fullmatch(text)
    if found and (not found[2] or (found[2] in UNITS and unit in (1, UNITS[found[2]]))):
        amount = Fraction(found[1].replace(",", ".")) * UNITS.get(found[2], unit)
        if amount.denominator == 1:
            return int(amount)
    raise LineError(f"the {what} {quoted(cell)} {_fault(text)}")


def _fault(text: str) -> str:
    if re.match(r"[-\u2212]\d", text):
        return "is negative"
    if re.fullmatch(r"[\d.,]+e[-+]?\d+", text):
        return "has an exponent, so it may have been rounded; write all its digits"
    if re.fullmatch(r"\d{1,3}[.,]\d{3}", text):
        return "could be a fraction or thousands; write plain digits"
    return "is not a whole number of bytes"
