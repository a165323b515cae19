"""Loads the machine's compiled modules in place of their source, if they were built from it.

They share C structs, so either all are loaded or none. Policies are never compiled: the solver and
`mmproof new` read their source.
"""

import hashlib
import os
import sys
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType

SWITCH = "MMPROOF_INTERPRETED"
"""Set this in the environment to neither build nor load them."""

MODULES = (
    "mmproof.machine.memo",
    "mmproof.machine.xarray",
    "mmproof.machine.address_space",
    "mmproof.machine.memmap",
    "mmproof.machine.writeback",
    "mmproof.machine.memcg",
    "mmproof.machine.flusher",
    "mmproof.machine.observer",
    "mmproof.machine.vmscan",
    "mmproof.machine.lru.twolist_answers",
    "mmproof.machine.lru.twolist",
    "mmproof.machine.lru.workingset",
    "mmproof.machine.lru.tier_counts",
    "mmproof.machine.lru.generations",
    "mmproof.machine.lru.mglru_6_12",
    "mmproof.machine.page_cache",
    "mmproof.machine.filemap",
    "mmproof.machine.kernel",
    "mmproof.workloads.simulation.bitmap",
    "mmproof.workloads.simulation.shape",
    "mmproof.workloads.simulation.meter",
    "mmproof.workloads.simulation.simulator",
)
CONSTANTS = ("mmproof.machine.operations", "mmproof.machine.timing")
"""These stay interpreted, but their numbers are built into the others."""

_PACKAGE = Path(__file__).resolve().parent
FOLDER = _PACKAGE / "_extensions"


def source_of(module: str) -> Path:
    return _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


def file_name(module: str) -> str:
    return module + EXTENSION_SUFFIXES[0]


def digest() -> str:
    """Of the source as it is now, and of the Python that is to load it."""
    total = hashlib.sha256(EXTENSION_SUFFIXES[0].encode())
    for module in MODULES + CONSTANTS:
        total.update(source_of(module).read_bytes())
    return total.hexdigest()


def is_current() -> bool:
    try:
        return (FOLDER / "digest").read_text() == digest()
    except (OSError, ValueError):
        return False


class _Loader(ExtensionFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        """Whoever asks for the module's source still gets it."""
        super().exec_module(module)
        module.__file__ = str(source_of(self.name))


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in MODULES:
            return None
        file = str(FOLDER / file_name(name))
        return spec_from_file_location(name, file, loader=_Loader(name, file))


@cache
def install() -> bool:
    """Whether they are used. Each package that has one of the modules calls this first."""
    if os.environ.get(SWITCH) or not is_current():
        return False
    sys.meta_path.insert(0, _Finder)
    return True


def status() -> str:
    if install():
        return "compiled"
    if os.environ.get(SWITCH):
        return f"interpreted, as {SWITCH} asks"
    return "interpreted, since its build is out of date" if FOLDER.exists() else "interpreted"
