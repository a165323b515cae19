"""A mutable set of files' pages in which a run costs little more than a page, wherever it lies."""

from typing import Final, TypeAlias, final

from mmproof.cint import U64
from mmproof.machine.xarray import ALL, LOW, SHIFT, SLOTS, Word

EightWords: TypeAlias = list[Word]

CHUNK_SHIFT: Final = 9
_FILE_STRIDE = 2**43 + 0x9E3779B1
"""Past the last chunk of any file, and such that the first chunks of files do not hash alike."""


def chunk_key(file: U64, page: U64) -> U64:
    return file * _FILE_STRIDE + (page >> CHUNK_SHIFT)


@final
class Chunk:
    """A bit for each of 512 pages."""

    __slots__ = ("count", "file", "number", "words")
    file: int
    number: int
    words: EightWords
    count: int

    def __init__(self, file: int, number: int) -> None:
        self.file = file
        self.number = number
        self.words = [0, 0, 0, 0, 0, 0, 0, 0]
        self.count = 0

    def put(self, start: int, end: int, is_set: bool) -> int:
        """Set or clear the pages of a range that share a word with its first. Count those there."""
        every: Word = ALL
        length: int = min(end - start, SLOTS - (start & LOW))
        mask: Word = every >> (SLOTS - length) << (start & LOW)
        place: int = start >> SHIFT & 7
        common: Word = self.words[place] & mask
        found: int = common.bit_count()
        if is_set:
            self.words[place] |= mask
            self.count += length - found
        else:
            self.words[place] &= ~mask
            self.count -= found
        return found


@final
class Bitmap:
    """Ranges run from `start` up to, but not including, `end`."""

    chunks: dict[U64, Chunk]
    """By `chunk_key`. None is empty."""
    _latest: Chunk | None

    def __init__(self) -> None:
        self.chunks = {}
        self._latest = None

    def _find(self, file: int, page: int) -> Chunk | None:
        chunk: Chunk | None = self._latest
        if chunk is None or chunk.number != page >> CHUNK_SHIFT or chunk.file != file:
            chunk = self.chunks.get(chunk_key(file, page))
            self._latest = chunk
        return chunk

    def has(self, file: int, page: int) -> bool:
        chunk: Chunk | None = self._find(file, page)
        return chunk is not None and chunk.words[page >> SHIFT & 7] >> (page & LOW) & 1 == 1

    def add(self, file: int, start: int, end: int) -> int:
        """Return how many of the pages were there already."""
        found: int = 0
        while start < end:
            chunk: Chunk | None = self._find(file, start)
            if chunk is None:
                chunk = Chunk(file, start >> CHUNK_SHIFT)
                self.chunks[chunk_key(file, start)] = chunk
                self._latest = chunk
            found += chunk.put(start, end, True)
            start = (start | LOW) + 1
        return found

    def remove(self, file: int, start: int, end: int) -> int:
        """Return how many of the pages were there."""
        found: int = 0
        while start < end:
            chunk: Chunk | None = self._find(file, start)
            if chunk is not None:
                found += chunk.put(start, end, False)
                if not chunk.count:
                    del self.chunks[chunk_key(file, start)]
                    self._latest = None
            start = (start | LOW) + 1
        return found

    def clear(self, file: int, start: int, end: int) -> None:
        """Like `remove`, for a range that may be far longer than the set."""
        if (end - start) >> CHUNK_SHIFT < len(self.chunks):
            self.remove(file, start, end)
            return
        chunk: Chunk
        for chunk in list(self.chunks.values()):
            if chunk.file == file:
                first: int = chunk.number << CHUNK_SHIFT
                self.remove(file, max(start, first), min(end, first + (1 << CHUNK_SHIFT)))

    def keep_only(self, keys: set[U64]) -> None:
        self.chunks = {key: chunk for key, chunk in self.chunks.items() if key in keys}
        self._latest = None
