"""A Linux tree that is only read. It need not be configured or built."""

import re
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from mmproof.errors import InputError
from mmproof.files import is_folder, read_text

MAX_FILE_BYTES = 2**21

_SERIES = ((6, 1), (6, 12), (6, 18))


@dataclass(frozen=True)
class Folder:
    root: Path
    changed: dict[str, str | None] = field(default_factory=dict)
    """The files as patches leave them, by their paths in the tree. A deleted one is None."""

    def read(self, name: str) -> str | None:
        if name in self.changed:
            return self.changed[name]
        path = self.root / name
        return read_text(path, MAX_FILE_BYTES, or_latin_1=True) if path.is_file() else None

    def release(self) -> str:
        return ".".join(map(str, self._version()))

    def _version(self) -> list[int]:
        makefile, names = self.read("Makefile") or "", ("VERSION", "PATCHLEVEL", "SUBLEVEL")
        found = (re.search(rf"^{it} *= *(\d{{1,4}})\b", makefile, re.M) for it in names)
        return [int(each[1]) for each in takewhile(bool, found) if each]

    def nearest_series(self) -> str:
        """Of those that have a model."""
        if not is_folder(self.root):
            raise InputError(f"{self.root}: not a folder; --tree names the top of a Linux tree")
        numbers = self._version()
        if len(numbers) < 2 or self.read("mm/readahead.c") is None:
            lack = "mm/readahead.c" if numbers[1:] else "Makefile that gives its version"
            raise InputError(f"{self.root}: not a Linux tree: it has no {lack}")
        major, minor = min(
            _SERIES, key=lambda it: abs(20 * (it[0] - numbers[0]) + it[1] - numbers[1])
        )
        return f"{major}.{minor}"
