"""A mutable set of pages in which a run costs little more than a page, wherever it lies."""

from typing import Final

from mmproof.cint import U64

SHIFT: Final = 9
_LOW: Final = 511


class Bitmap:
    """Ranges run from `start` up to, but not including, `end`."""

    chunks: dict[int, int]
    """A bit for each page, by page number shifted by `SHIFT`. None is zero."""

    def __init__(self) -> None:
        self.chunks = {}

    def has(self, page: U64) -> bool:
        return bool(self.chunks.get(page >> SHIFT, 0) >> (page & _LOW) & 1)

    def add(self, start: U64, end: U64) -> int:
        """Return how many of the pages were there already."""
        chunks, found = self.chunks, 0
        while start < end:
            key, stop = start >> SHIFT, (start | _LOW) + 1
            mask = ((1 << (end if end < stop else stop) - start) - 1) << (start & _LOW)
            bits = chunks.get(key, 0)
            chunks[key] = bits | mask
            found += (bits & mask).bit_count()
            start = stop
        return found

    def remove(self, start: U64, end: U64) -> int:
        """Return how many of the pages were there."""
        chunks, found = self.chunks, 0
        while start < end:
            key, stop = start >> SHIFT, (start | _LOW) + 1
            mask = ((1 << (end if end < stop else stop) - start) - 1) << (start & _LOW)
            bits = chunks.get(key, 0)
            if common := bits & mask:
                found += common.bit_count()
                if bits == common:
                    del chunks[key]
                else:
                    chunks[key] = bits ^ common
            start = stop
        return found

    def clear(self, start: U64, end: U64) -> None:
        """Like `remove`, for a range that may be far longer than the set."""
        if (end - start) >> SHIFT < len(self.chunks):
            self.remove(start, end)
            return
        for key in list(self.chunks):
            self.remove(max(start, key << SHIFT), min(end, (key + 1) << SHIFT))
