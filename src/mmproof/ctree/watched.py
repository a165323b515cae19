"""The C for which the model has code of its own, and whether a tree has changed it.

That is the loops over pages, readahead's callers, and all that the headers of this package
replace. `python -m mmproof.ctree.watched DIR [FILE]` adds a tree's digests to the known ones.
"""

import re
import sys
from collections.abc import Collection, Iterable
from enum import Flag, auto
from functools import cache
from pathlib import Path
from typing import NamedTuple

from mmproof.ctree import digests
from mmproof.ctree.definitions import Definitions, Kind
from mmproof.ctree.digests import Known, Name, definitions_at
from mmproof.ctree.folder import Folder
from mmproof.ctree.functions import headers
from mmproof.ctree.readahead import SEARCHED
from mmproof.ctree.tokens import Place
from mmproof.errors import InputError


class Part(Flag):
    """What a verdict may rest on."""

    SIZES = auto()
    READS = auto()
    FAULTS = auto()
    FAULT_AROUND = auto()
    ADVICE = auto()


EVERYTHING = ~Part(0)
_FETCHING = Part.READS | Part.FAULTS | Part.ADVICE

SCANS = ("page_cache_next_miss", "page_cache_prev_miss")
FETCHES = ("do_page_cache_ra", "force_page_cache_ra", "page_cache_ra_order")
_LOOPS = dict.fromkeys(SCANS, Part.READS | Part.FAULTS) | dict.fromkeys(FETCHES, _FETCHING)
_TRANSLATED = {
    "get_init_ra_size": Part.SIZES,
    "get_next_ra_size": Part.SIZES,
    "file_ra_state_init": _FETCHING,
    "page_cache_sync_ra": Part.READS,
    "page_cache_async_ra": Part.READS,
    "do_sync_mmap_readahead": Part.FAULTS,
    "do_async_mmap_readahead": Part.FAULTS,
}
_CALLERS = {
    **dict.fromkeys(("filemap_read", "filemap_splice_read"), Part.READS),
    **dict.fromkeys(("PAGEVEC_SIZE", "MAX_RW_COUNT"), Part.READS),
    "filemap_fault": Part.FAULTS,
    **dict.fromkeys(("HPAGE_PMD_NR", "HPAGE_PMD_ORDER", "MAX_PAGECACHE_ORDER"), _FETCHING),
    **dict.fromkeys(("filemap_map_pages", "do_fault_around"), Part.FAULT_AROUND),
    **dict.fromkeys(("should_fault_around", "do_read_fault"), Part.FAULT_AROUND),
    **dict.fromkeys(("fault_around_bytes", "fault_around_pages"), Part.FAULT_AROUND),
    **dict.fromkeys(("generic_fadvise", "ksys_readahead"), Part.ADVICE),
}
"""With the constants that the model has as numbers."""
_BELOW_LOOPS = (
    *("read_pages", "filemap_add_folio", "filemap_alloc_folio", "filemap_remove_folio"),
    *("folio_unlock", "xa_load", "xas_next", "xas_prev", "__xas_next", "__xas_prev"),
)
"""Primitives even where the loops are translated."""

_CORE = ("include/linux/pagemap.h", "mm/internal.h", "mm/readahead.c", "mm/filemap.c")
"""A name that is defined in one of these is followed, wherever it is used."""
_ARITHMETIC = (
    *(f"include/linux/{name}.h" for name in ("minmax", "math", "log2", "align", "bitops")),
    *(f"include/vdso/{name}.h" for name in ("align", "bits", "limits")),
    "include/uapi/linux/const.h",
)
_ELSEWHERE = (
    *(f"include/linux/{name}.h" for name in ("page-flags", "pagevec", "blk-cgroup")),
    *("arch/x86/include/asm/page_types.h", "arch/x86/include/asm/pgtable_64_types.h"),
    *("block/blk-cgroup.c", "lib/xarray.c", "mm/backing-dev.c", "mm/fadvise.c", "mm/memory.c"),
)
FILES = tuple(dict.fromkeys((*SEARCHED, *_ARITHMETIC, *_ELSEWHERE)))
"""All that is read of a tree, but for its Makefile."""

_WORD = re.compile(r"[A-Za-z_]\w*")


class Change(NamedTuple):
    name: Name
    place: Place | None
    """None if the definition is gone."""
    parts: Part

    def __str__(self) -> str:
        return f"{self.name.name} ({self.place or f'gone from {self.name.file}'})"


@cache
def _primitives() -> frozenset[str]:
    ours = Definitions(headers(*(it.name for it in Path(__file__).parent.glob("*.h"))), {})
    return frozenset({*ours.names(), *_BELOW_LOOPS} - {*_LOOPS, *_TRANSLATED, *_CALLERS})


class _Reach(NamedTuple):
    names: set[Name]
    primitives: set[str]
    """Those that it comes to, and stops at."""


class _Walker(NamedTuple):
    definitions: Definitions
    known: Known

    def reach(self, root: str, followed: Collection[str], stops: Collection[str]) -> _Reach:
        """The root, and all that it names in those files, directly or not."""
        found = _Reach(set(), set())
        waiting = self._defined(root, FILES)
        while waiting:
            if (name := waiting.pop()) in found.names:
                continue
            found.names.add(name)
            for word in self._words(name) - {*stops}:
                if word in _primitives():
                    found.primitives.add(word)
                else:
                    waiting += self._defined(word, followed)
        return found

    def behind(self, primitives: Iterable[str]) -> set[Name]:
        """What the tree has for them. In a header, that includes the helpers beside them."""
        found: set[Name] = set()
        for word in (waiting := list(primitives)):
            homes = [it.file for it in self._defined(word, FILES) if it.file.endswith(".h")]
            reach = self.reach(word, {*_CORE, *_ARITHMETIC, *homes}, {*_LOOPS, *_TRANSLATED})
            found |= reach.names
            waiting += reach.primitives - set(waiting)
        return found

    def loop(self, root: str) -> _Reach:
        return self.reach(root, _CORE, _TRANSLATED)

    def _defined(self, word: str, files: Collection[str]) -> list[Name]:
        homes = {it.place.file for it in self.definitions.every(word)} | self.known.files_of(word)
        return [Name(file, word) for file in homes if file in files]

    def _words(self, name: Name) -> set[str]:
        found = definitions_at(self.definitions, name)
        return {word for it in found for word in _WORD.findall(it.text)}


def changed_loops(definitions: Definitions) -> set[str]:
    """Those of `SCANS` and `FETCHES` for which the model's own loop may not stand in.

    A change to a primitive is not counted: translating the loop would not take that in either.
    """
    macro = definitions.find("SERIES", Kind.MACRO)
    assert macro is not None, "these are not the definitions that definitions_of() gives"
    major, minor = divmod(int(macro.text.split()[-1]), 100)
    walker = _Walker(definitions, Known(f"{major}.{minor}"))
    return {root for root in _LOOPS if walker.known.changed(definitions, walker.loop(root).names)}


class Watched:
    """`replaced` are the names that the environment has answered for in a translation."""

    def __init__(self, folder: Folder, replaced: Iterable[str]) -> None:
        self.definitions = definitions_in(folder, FILES)
        self.known = Known(folder.nearest_series())
        self.translated: set[Name] = set()
        """The decisions and the loops, with the structs that hold their state."""
        self.modelled: dict[Name, Part] = {}
        walker, met = _Walker(self.definitions, self.known), set[str]()
        for root, parts in (_TRANSLATED | _LOOPS).items():
            reach = walker.loop(root) if root in _LOOPS else walker.reach(root, FILES, _LOOPS)
            self.translated |= reach.names
            self._note(walker.behind(reach.primitives), parts)
            met |= reach.primitives
        for root, parts in _CALLERS.items():
            reach = walker.reach(root, (*_CORE, "mm/fadvise.c"), {*_LOOPS, *_TRANSLATED})
            self._note(reach.names | walker.behind(reach.primitives), parts)
        self._note(walker.behind(_primitives().intersection(replaced) - met), EVERYTHING)
        # The callers and the primitives name these too, but the state is derived from them.
        for struct in ("file_ra_state", "readahead_control"):
            for name in walker.reach(struct, (), ()).names:
                self.translated.add(name)
                self.modelled.pop(name, None)

    def _note(self, names: Iterable[Name], parts: Part) -> None:
        for name in names:
            self.modelled[name] = self.modelled.get(name, Part(0)) | parts

    def changes(self) -> list[Change]:
        """To the callers and the primitives, of which a check takes no notice."""
        changed = self.known.changed(self.definitions, sorted(self.modelled))
        return [Change(name, place, self.modelled[name]) for name, place in changed.items()]

    def is_a_release(self) -> bool:
        """Whether even what is translated is as it is in the shipped digests."""
        shipped = Known(self.known.series, with_own=False)
        return not shipped.changed(self.definitions, {*self.translated, *self.modelled})


def definitions_in(folder: Folder, names: Iterable[str]) -> Definitions:
    return Definitions({}, {name: text for name in names if (text := folder.read(name))})


def record(folder: Folder, path: Path) -> None:
    """Vouch for a tree: its loops, callers and primitives do what the model's do."""
    watched = Watched(folder, _primitives())
    names = {*watched.translated, *watched.modelled}
    found = {name: digests.digest(watched.definitions, name) for name in names}
    digests.add(path, folder.nearest_series(), folder.release(), found)


if __name__ == "__main__":
    try:
        if len(sys.argv) not in (2, 3):
            raise InputError("usage: python -m mmproof.ctree.watched DIR [FILE]")
        record(Folder(Path(sys.argv[1])), Path(sys.argv[2]) if sys.argv[2:] else digests.SHIPPED)
    except InputError as error:
        print(f"mmproof: {error}", file=sys.stderr)
        sys.exit(2)
