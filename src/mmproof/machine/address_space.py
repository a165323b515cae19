"""A file's slots, or an anonymous region's. Each holds a page, a shadow or nothing."""

from typing import Any, Final

from mmproof.cint import U64
from mmproof.machine.memo import new_tuple
from mmproof.machine.rmap import Vma
from mmproof.machine.xarray import PRESENT, SHADOW, TAIL, Node, XArray
from mmproof.policies.readahead.interface import Folio as Extent
from mmproof.policies.replacement import Backing

BEYOND: Final = 0x4000_0000_0000_0000
"""Past every page of any file."""
LARGEST_FOLIO: Final = 512


class AddressSpace(XArray):
    """Also the `Tree` protocol, through which a policy may ask about any number at all."""

    file: int
    file_pages: int
    backings: tuple[Backing, ...]
    """By offset. The last stands for all that follow."""
    vmas: list[Vma]
    evictions: int
    pages_written: int
    """To the file, or to swap."""
    pages_swapped_in: int
    writeback_index: int
    """Where the flusher stopped."""
    has_large_folios: bool
    """Whether it has ever had one."""
    ran_out: bool
    """Whether the latest batch to be read was cut short for lack of memory."""

    def __init__(self, file: int, file_pages: int, backings: tuple[Backing, ...]) -> None:
        super().__init__()
        self.file = file
        self.file_pages = file_pages
        self.backings = backings
        self.vmas = []
        self.evictions = self.pages_written = self.pages_swapped_in = self.writeback_index = 0
        self.has_large_folios = self.ran_out = False

    def backing(self, index: int) -> Backing:
        last: int = len(self.backings) - 1
        return self.backings[index if index < last else last]

    def store_shadow(self, index: int, shadow: Any) -> None:
        node: Node = self.make_node(index)
        node.exchange(index, shadow)
        node.put(SHADOW, index, True)

    def mappers(self, start: int, end: int) -> list[Vma]:
        """Those that map any page of the range."""
        return [vma for vma in self.vmas if vma.maps(start, end)]

    def unmap(self, start: int, end: int) -> None:
        index: int
        for vma in self.vmas:
            for index in range(start, end):
                vma.accessed.pop(index, None)

    def folio_start(self, index: int) -> int:
        if not self.has_large_folios:
            return index
        return self.previous_without(TAIL, index, index - LARGEST_FOLIO)

    def folio_end(self, index: int) -> int:
        if not self.has_large_folios:
            return index + 1
        return self.next_without(TAIL, index + 1, index + LARGEST_FOLIO)

    def clamp(self, page: U64) -> int:
        return -1 if page < 0 else BEYOND if page > BEYOND else page

    def next_gap(self, start: U64, limit: U64) -> U64:
        if start >= limit or not 0 <= start < BEYOND:
            return min(start, limit)
        return self.next_without(PRESENT, start, self.clamp(limit))

    def previous_gap(self, start: U64, limit: U64) -> U64:
        if start <= limit or not 0 <= start < BEYOND:
            return max(start, limit)
        return self.previous_without(PRESENT, start, self.clamp(limit))

    def next_cached(self, start: U64, limit: U64) -> U64:
        end: int = self.clamp(limit)
        found: int = self.next_with(PRESENT, self.clamp(start), end)
        return found if found < end else limit

    def folio(self, page: U64) -> Extent:
        if not self.has_large_folios or not 0 <= page < BEYOND:
            return new_tuple(Extent, (page, page + 1))
        return Extent(self.folio_start(page), self.folio_end(page))
