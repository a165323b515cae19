"""A mutable set of pages in which a run costs little more than a page, wherever it lies."""

from mmproof.cint import U64

SHIFT = 9
CHUNK = 1 << SHIFT
_LOW = CHUNK - 1


class Bitmap:
    """Ranges run from `start` up to, but not including, `end`."""

    __slots__ = ("chunks",)

    def __init__(self) -> None:
        self.chunks: dict[int, int] = {}
        """A bit for each page, by page number over `CHUNK`. None is zero."""

    def add(self, start: int, end: int) -> int:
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

    def remove(self, start: int, end: int) -> int:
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

    def clear(self, start: int, end: int) -> None:
        """Like `remove`, for a range that may be far longer than the set."""
        if (end - start) >> SHIFT < len(self.chunks):
            self.remove(start, end)
            return
        for key in list(self.chunks):
            self.remove(max(start, key << SHIFT), min(end, (key + 1) << SHIFT))

    def has(self, page: U64) -> bool:
        return bool(self.chunks.get(page >> SHIFT, 0) >> (page & _LOW) & 1)
