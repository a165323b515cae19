"""Mappings and their page tables."""

from typing import NamedTuple

from mmproof.policies.replacement import Advice


class Mapping(NamedTuple):
    """A whole file, mapped."""

    file: int
    executable: bool = False
    advice: Advice = Advice.NORMAL
    pages: int = 2**52
    """The file's length. By default it has no end."""
    hugepage: bool = False


TablesState = tuple[tuple[int, Mapping, tuple[tuple[int, bool], ...]], ...]


class Vma:
    __slots__ = ("accessed", "advice", "mapping", "number")

    def __init__(self, number: int, mapping: Mapping) -> None:
        self.number, self.mapping = number, mapping
        self.advice = mapping.advice
        """As reclaim takes it, which NOREUSE can change."""
        self.accessed: dict[int, bool] = {}
        """The accessed bit of each offset that is mapped."""

    def maps(self, start: int, end: int) -> bool:
        return not self.accessed.keys().isdisjoint(range(start, end))

    def clear_young(self, start: int, end: int) -> list[int]:
        """Clear the accessed bits of a range, and return the offsets that had one."""
        young = list(filter(self.accessed.get, range(start, end)))
        self.accessed.update(dict.fromkeys(young, False))
        return young
