"""The marks that follow a page's name in a picture of any LRU list."""

from mmproof.claims.picture import Legend
from mmproof.machine.events import PageId
from mmproof.machine.snapshot import MemoryState


def marks(memory: MemoryState, page: PageId, legend: Legend) -> str:
    """Only those that the legend explains."""
    entries = [
        (mapping.executable, is_accessed)
        for _, mapping, table in memory.tables
        for offset, is_accessed in table
        if (mapping.file, offset) == page
    ]
    accessed = {
        "!" if is_executable and "!" in legend.meanings else "*"
        for is_executable, is_accessed in entries
        if is_accessed
    }
    found = {
        "x": any(is_executable for is_executable, _ in entries),
        "!": "!" in accessed,
        "*": "*" in accessed,
        "d": page in memory.dirty,
        "w": any(flags.writeback for each, flags in memory.flags if each == page),
    }
    return "".join(mark for mark, is_set in found.items() if is_set and mark in legend.meanings)
