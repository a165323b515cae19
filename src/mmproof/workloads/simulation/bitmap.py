"""A mutable set of pages in which a run costs little more than a page, wherever it lies."""

SHIFT = 9
CHUNK = 1 << SHIFT
_LOW = CHUNK - 1
_FULL = (1 << CHUNK) - 1


class Bitmap:
    """Ranges run from `start` up to, but not including, `end`."""

    __slots__ = ("chunks",)

    def __init__(self) -> None:
        self.chunks: dict[int, int] = {}
        """A bit for each page, by page number over `CHUNK`. None is zero."""

    def __contains__(self, page: int) -> bool:
        return self.chunks.get(page >> SHIFT, 0) >> (page & _LOW) & 1 == 1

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

    def first_in(self, start: int, end: int, flip: int = 0) -> int:
        """The lowest page of the range that is in the set, or else `end`."""
        while start < end:
            if bits := (self.chunks.get(start >> SHIFT, 0) ^ flip) >> (start & _LOW):
                found = start + (bits & -bits).bit_length() - 1
                return found if found < end else end
            start = (start | _LOW) + 1
        return end

    def first_out(self, start: int, end: int) -> int:
        """The lowest page of the range that is not in the set, or else `end`."""
        return self.first_in(start, end, flip=_FULL)

    def last_out(self, page: int, limit: int) -> int:
        """The highest page from `page` down that is not in the set, or else `limit`."""
        while page > limit:
            first = page & ~_LOW
            if bits := ~self.chunks.get(page >> SHIFT, 0) & ((2 << page - first) - 1):
                return max(first + bits.bit_length() - 1, limit)
            page = first - 1
        return limit

    def gaps(self, start: int, end: int) -> list[tuple[int, int]]:
        """The runs of the range that are not in the set."""
        runs = []
        while start < end and (first := self.first_out(start, end)) < end:
            start = self.first_in(first, end)
            runs.append((first, start))
        return runs
