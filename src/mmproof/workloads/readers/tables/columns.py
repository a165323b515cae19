"""The text of --columns, such as `offset=lbn:sectors,length=size,read=28,write=2a`."""

import re
from dataclasses import dataclass, field, replace

from mmproof.errors import InputError, unknown_name
from mmproof.workloads.readers.source import quoted
from mmproof.workloads.readers.tables.presets import PRESETS

ROLES = ("offset", "length", "file", "op")
UNITS = {
    word: size
    for size, words in {
        1: "b byte bytes",
        512: "sector sectors",
        4096: "page pages",
        1 << 10: "k kb kib kbytes",
        1 << 20: "m mb mib mbytes",
        1 << 30: "g gb gib",
    }.items()
    for word in words.split()
}

_MEANINGS = ("read", "write", "touch", "anon", "fsync", "skip")
_ALIASES = {"operation": "op", "size": "length"}


@dataclass
class Columns:
    chosen: dict[str, list[str | int]] = field(default_factory=dict)
    """By role: names, or positions from 0. An empty list says that there is no such column."""
    units: dict[str, int] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)
    """What each word of the op column means, such as read or skip."""

    def by_name(self, names: list[str]) -> "Columns":
        """With those names, if there are any, in place of positions."""
        named = {
            role: [names[int(it)] if names else it for it in each]
            for role, each in self.chosen.items()
        }
        return replace(self, chosen=named)

    def under(self, other: "Columns") -> "Columns":
        """With what the other says in place of its own."""
        return Columns(
            self.chosen | other.chosen, self.units | other.units, self.words | other.words
        )

    def needs_header(self) -> bool:
        named = any(isinstance(each, str) for role in self.chosen.values() for each in role)
        return named or not {"offset", "length"} <= self.chosen.keys()


def parse_columns(text: str) -> Columns:
    """A preset may come first, and later items then override it."""
    items = [item.strip() for item in text.split(",") if item.strip()]
    preset = PRESETS.get(items[0].lower()) if items else None
    columns, seen = parse_columns(preset.columns) if preset else Columns(), set()
    for item in items[bool(preset) :]:
        key, _, value = map(str.strip, item.partition("="))
        key = _ALIASES.get(key.lower(), key.lower())
        if not value:
            raise InputError(
                f"--columns: {quoted(item)} is not KEY=VALUE, or first one of {', '.join(PRESETS)}"
            )
        if key in seen:
            raise InputError(f"--columns: {key} is given twice; join values with +")
        seen.add(key)
        if key in ROLES:
            _choose(columns, key, value)
        elif key in _MEANINGS:
            for word in map(str.strip, value.lower().split("+")):
                if columns.words.setdefault(word, key) != key:
                    raise InputError(f"--columns: {quoted(word)} is given two meanings")
        else:
            raise unknown_name("--columns key", key, (*ROLES, *_MEANINGS))
    return columns


def _choose(columns: Columns, role: str, value: str) -> None:
    if role in ("offset", "length"):
        columns.units.pop(role, None)
        if found := re.fullmatch(r"(.+)[:*]([^:*]*)", value):
            value, columns.units[role] = found[1], _unit(found[2].strip().lower())
    elif value.lower() == "none":
        columns.chosen[role] = []
        return
    names = [name.strip() for name in (value.split("+") if role == "file" else [value])]
    if not all(name.strip("0") for name in names):
        raise InputError(f"--columns: {role} needs a column's name, or its position from 1")
    columns.chosen[role] = [
        int(name) - 1 if re.fullmatch("[0-9]{1,6}", name) else name for name in names
    ]


def _unit(text: str) -> int:
    if re.fullmatch("[1-9][0-9]{0,11}", text):
        return int(text)
    if text not in UNITS:
        raise InputError(
            f"--columns: unknown unit {quoted(text)}; "
            "use bytes, sectors, pages, KiB, MiB, GiB or a number of bytes"
        )
    return UNITS[text]
