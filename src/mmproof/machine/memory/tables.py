"""Mappings and their page tables."""

from collections.abc import Iterator
from typing import NamedTuple

from mmproof.machine.memory.pages import PageId
from mmproof.policies.replacement import Advice


class Mapping(NamedTuple):
    """A whole file, mapped."""

    file: int
    executable: bool = False
    advice: Advice = Advice.NORMAL
    pages: int = 2**52
    """The file's length. By default it has no end."""


TablesState = tuple[tuple[int, Mapping, tuple[tuple[int, bool], ...]], ...]


class PageTables:
    """Mappings go by number. Each has an accessed bit for each offset that it has mapped."""

    def __init__(self, state: TablesState = ()) -> None:
        self.mappings = {number: mapping for number, mapping, _ in state}
        self.accessed = {number: dict(entries) for number, _, entries in state}

    def freeze(self) -> TablesState:
        return tuple(
            (number, mapping, tuple(sorted(self.accessed[number].items())))
            for number, mapping in sorted(self.mappings.items())
        )

    def create(self, number: int, mapping: Mapping) -> None:
        self.mappings[number], self.accessed[number] = mapping, {}

    def destroy(self, number: int) -> None:
        del self.mappings[number], self.accessed[number]

    def page(self, file: int, offset: int) -> PageId:
        """What the lists call a page."""
        return PageId(file, offset)

    def locate(self, page: PageId) -> tuple[int, int]:
        """Its file and offset."""
        return page

    def mappers(self, page: PageId) -> Iterator[int]:
        """The mappings in whose tables the page is."""
        file, offset = self.locate(page)
        for number, mapping in self.mappings.items():
            if mapping.file == file and offset in self.accessed[number]:
                yield number

    def is_mapped(self, page: PageId) -> bool:
        return next(self.mappers(page), None) is not None

    def is_file_mapped(self, file: int) -> bool:
        return any(mapping.file == file for mapping in self.mappings.values())

    def test_and_clear(self, page: PageId) -> list[int]:
        """Clear the page's accessed bits, and return the mappings that had one."""
        offset = self.locate(page)[1]
        young = [number for number in self.mappers(page) if self.accessed[number][offset]]
        for number in young:
            self.accessed[number][offset] = False
        return young

    def unmap(self, page: PageId) -> None:
        for number in list(self.mappers(page)):
            del self.accessed[number][self.locate(page)[1]]
