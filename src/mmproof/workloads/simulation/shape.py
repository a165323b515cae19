"""Naming the pattern of a file's reads, in bounded memory."""

from collections import Counter

from mmproof.cint import U64
from mmproof.machine.operations import PAGE_SIZE

STREAMS = 2048
"""At least this many recent reads are remembered as ones that a stream may go on from."""
STREAM_LENGTH = 3
"""A shorter chain of reads may be chance."""
DOMINANT = 0.7
LONGEST_TOUCH = 256 * PAGE_SIZE


def pattern_of(votes: Counter[str]) -> str:
    if not votes.total():
        return "none"
    ((name, count),) = votes.most_common(1)
    return name if count >= DOMINANT * votes.total() else "mixed"


class Shape:
    """Each read votes for a pattern, by where it lies relative to those before it."""

    _votes: Counter[str]
    _sequential: int
    _offset: int
    _end: U64
    _step: int
    _ends: dict[int, int]
    """Where streams were left, each with the number of times that it had been taken up."""
    _older: dict[int, int]
    _touched: tuple[int, int]

    def __init__(self) -> None:
        self._votes = Counter[str]()
        self._sequential = self._offset = self._step = 0
        self._end = -1
        self._ends, self._older = {}, {}
        self._touched = (0, 0)

    def read(self, offset: int, end: U64) -> None:
        if offset == self._end:
            self._sequential += 1
            self._step = 0
        elif self._end >= 0:
            self._jump(offset, end)
        self._offset, self._end = offset, end

    def touch(self, offset: U64) -> None:
        """Touches of adjacent pages stand for one read."""
        start, end = self._touched
        if offset != end or end - start >= LONGEST_TOUCH:
            self._end_touches()
            start = offset
        self._touched = start, offset + PAGE_SIZE

    def votes(self) -> Counter[str]:
        """A lone read counts as sequential."""
        self._end_touches()
        is_alone = self._end >= 0 and not self._votes
        return self._votes + Counter(sequential=max(self._sequential, int(is_alone)))

    def _end_touches(self) -> None:
        start, end = self._touched
        if start < end:
            self.read(start, end)
        self._touched = (0, 0)

    def _jump(self, offset: int, end: U64) -> None:
        ends, step = self._ends, offset - self._offset
        ends.setdefault(self._end, 1)
        if length := ends.pop(offset, 0) or self._older.pop(offset, 0):
            ends[end] = length + 1
            if length >= STREAM_LENGTH:
                self._votes["interleaved"] += 1
        elif end == self._offset or step == self._step < 0:
            self._votes["backward"] += 1
        elif step == self._step > 0:
            self._votes["strided"] += 1
        elif 0 <= step <= self._end - self._offset:
            self._sequential += 1  # It overlaps the last read.
        else:
            self._votes["random"] += 1
        self._step = step
        if len(ends) > STREAMS:
            self._older, self._ends = ends, {}
