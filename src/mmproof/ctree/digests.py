"""Digests of a tree's definitions, and those of the releases that the models were made from.

A digest covers tokens and the options around them, so comments and layout do not count.
"""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import msgspec

from mmproof import files
from mmproof.ctree.definitions import Definition, Definitions
from mmproof.ctree.tokens import Place, tokens_of
from mmproof.errors import InputError

SHIPPED = Path(__file__).with_name("digests.json")
OWN = "MMPROOF_DIGESTS"
"""The environment variable that names a user's further file of them."""

_MAX_BYTES = 2**24

Stored = dict[str, dict[str, dict[str, dict[str, str]]]]
"""By series, release, file and name."""


class Name(NamedTuple):
    file: str
    name: str


def definitions_at(definitions: Definitions, name: Name) -> list[Definition]:
    """There may be one for each configuration."""
    return [it for it in definitions.every(name.name) if it.place.file == name.file]


def digest(definitions: Definitions, name: Name) -> str:
    """Empty if the file has no such definition."""
    words = []
    for definition in definitions_at(definitions, name):
        options = None
        # A space before the bracket makes a macro's parameters a part of its body.
        words.append(str(definition.text.startswith(f"{name.name}(")))
        for token in tokens_of(definition.text, definition.place):
            if options != (options := definitions.conditions_at(token.place)):
                words += [f"#{it.wanted} {''.join(it.text.split())}" for it in options] + ["#"]
            words.append(token.text)
    return hashlib.sha256("\n".join(words).encode()).hexdigest()[:16] if words else ""


class Known:
    """The releases of one series. A definition may be as it is in any of them."""

    def __init__(self, series: str, with_own: bool = True) -> None:
        own = os.environ.get(OWN) if with_own else None
        paths = [SHIPPED, Path(own)] if own else [SHIPPED]
        self.series = series
        self.releases: list[str] = []
        self._digests: list[dict[Name, str]] = []
        self._files: dict[str, set[str]] = defaultdict(set)
        for release, by_file in (it for path in paths for it in read(path).get(series, {}).items()):
            self.releases.append(release)
            self._digests.append(
                {Name(file, name): it for file in by_file for name, it in by_file[file].items()}
            )
            for file, name in self._digests[-1]:
                self._files[name].add(file)

    def files_of(self, name: str) -> set[str]:
        return self._files.get(name, set())

    def changed(self, definitions: Definitions, names: Iterable[Name]) -> dict[Name, Place | None]:
        """Each with its place, unless it is gone."""
        found = {}
        for name in names:
            if digest(definitions, name) not in (it.get(name, "") for it in self._digests):
                found[name] = next((it.place for it in definitions_at(definitions, name)), None)
        return found


def read(path: Path) -> Stored:
    try:
        return msgspec.json.decode(files.read_text(path, _MAX_BYTES), type=Stored)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: not a file of digests: {error}") from None


def add(path: Path, series: str, release: str, digests: dict[Name, str]) -> None:
    stored = read(path) if path.exists() else {}
    by_file = stored.setdefault(series, {})[release] = {}
    for (file, name), each in digests.items():
        if each:
            by_file.setdefault(file, {})[name] = each
    files.write_text(path, json.dumps(stored, indent=1, sort_keys=True) + "\n")
