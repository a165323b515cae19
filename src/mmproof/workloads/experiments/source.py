"""A TOML file that can say on which line a key is."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmproof import files
from mmproof.errors import InputError

MAX_BYTES = 64 * 1024
MAX_LINES = 500
MAX_LINE = 400
"""In characters. It also bounds dotted keys, which take tomllib quadratic time."""

Keys = tuple[str, ...]


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.name = files.printable(str(path))
        text = files.read_text(path, MAX_BYTES)
        self._lines = text.rstrip().split("\n")
        if len(self._lines) > MAX_LINES:
            raise self._at(MAX_LINES + 1, f"past the limit of {MAX_LINES} lines")
        for number, line in enumerate(self._lines, start=1):
            if len(line) > MAX_LINE:
                raise self._at(number, f"past the limit of {MAX_LINE} characters in a line")
        self.data = self._parse(text)

    def _parse(self, text: str) -> dict[str, Any]:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rpartition(" (at ")
            found = re.match(r"line (\d+)", place)
            line = int(found[1]) if found else len(self._lines)
            raise self._at(line, f"not TOML: {cause}") from None
        except RecursionError:
            raise InputError(f"{self.name}: nested too deeply") from None

    def error(self, cause: str, keys: Keys, variant: str | None = None) -> InputError:
        """Blame a key: where the variant sets it, or else where the file does, or its table."""
        lines = self._key_lines()
        prefixes = [()] if variant is None else [("variants", variant), ()]
        places = [
            prefix + keys[:length] for length in range(len(keys), 0, -1) for prefix in prefixes
        ]
        line = next((lines[place] for place in places if place in lines), 1)
        return self._at(line, f"{'.'.join(keys)}: {cause}" if keys else cause)

    def _at(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}:{line}: {files.printable(cause)}")

    def _key_lines(self) -> dict[Keys, int]:
        """tomllib keeps no positions, so each statement is parsed again under its header."""
        found: dict[Keys, int] = {}
        header, first = "", 0
        for last in range(1, len(self._lines) + 1):
            statement = "\n".join(self._lines[first:last])
            if statement.lstrip().startswith("["):
                header, statement = statement, ""
            try:
                data = tomllib.loads(f"{header}\n{statement}")
            except (tomllib.TOMLDecodeError, RecursionError):
                continue
            for keys in _paths(data):
                found.setdefault(keys, first + 1)
            first = last
        return found


def _paths(data: object, above: Keys = ()) -> Iterator[Keys]:
    if isinstance(data, dict) and len(above) < 6:
        for key, value in data.items():
            yield (*above, key)
            yield from _paths(value, (*above, key))
