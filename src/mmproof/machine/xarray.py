"""A sparse array in nodes of 64 slots, each slot with a few one-bit marks, as Linux has it.

A node that stores no entry is only its marks, so a page then costs a few bits. Ranges run from
`start` up to, but not including, `end`.
"""

from collections.abc import Iterator
from typing import Any, Final, TypeAlias, final

Word: TypeAlias = int
"""64 bits, unsigned."""
Words: TypeAlias = list[Word]
"""One for each mark."""

SHIFT: Final = 6
SLOTS: Final = 64
LOW: Final = 63
ALL: Final = 0xFFFF_FFFF_FFFF_FFFF

PRESENT: Final = 0
SHADOW: Final = 1
READAHEAD: Final = 2
TAIL: Final = 3
"""The page is in a large folio, and is not its first."""
DROPBEHIND: Final = 4
"""It means nothing on a page that is missing."""
DIRTY: Final = 5
"""A large folio is dirty as a whole, but only these of its pages are written."""
SWAPPED: Final = 6

Runs = list[tuple[int, int]]
"""Ascending, each as its first page and the page after its last."""


@final
class Node:
    __slots__ = ("key", "slots", "words")
    key: int
    words: Words
    slots: list[Any] | None

    def __init__(self, key: int) -> None:
        self.key = key
        self.words = [0, 0, 0, 0, 0, 0, 0]
        self.slots = None

    def bits(self, start: int, end: int) -> Word:
        """Those of the node's slots that lie in a range, which must meet it."""
        first: int = self.key << SHIFT
        low: int = max(start - first, 0)
        high: int = min(end - first, SLOTS)
        every: Word = ALL
        return every >> (SLOTS - (high - low)) << low

    def indexes(self, start: int, end: int) -> range:
        return range(max(start, self.key << SHIFT), min(end, (self.key + 1) << SHIFT))

    def has(self, mark: int, index: int) -> bool:
        return self.words[mark] >> (index & LOW) & 1 == 1

    def next_with(self, mark: int, start: int, end: int) -> int:
        """The lowest of its slots in the range that has the mark, or else `end`."""
        if start >= min(end, (self.key + 1) << SHIFT):
            return end
        found: Word = self.words[mark] & self.bits(start, end)
        return self.lowest(found) if found else end

    def lowest(self, bits: Word) -> int:
        lowest: Word = bits & ~(bits - 1)
        return (self.key << SHIFT) + lowest.bit_length() - 1

    def take(self, mark: int, start: int, end: int) -> int:
        """Clear the mark in a range, which must meet the node. Return how many slots had it."""
        found: Word = self.words[mark] & self.bits(start, end)
        self.words[mark] &= ~found
        return found.bit_count()

    def put(self, mark: int, index: int, is_set: bool) -> None:
        bit: Word = 1
        bit <<= index & LOW
        if is_set:
            self.words[mark] |= bit
        else:
            self.words[mark] &= ~bit

    def exchange(self, index: int, entry: Any) -> Any:
        """Store an entry, and return what was there."""
        if self.slots is None:
            self.slots = [None] * SLOTS
        old = self.slots[index & LOW]
        self.slots[index & LOW] = entry
        return old


class XArray:
    nodes: dict[int, Node]
    _latest: Node | None
    """Nearly every look-up is in the node of the one before it."""

    def __init__(self) -> None:
        self.nodes = {}
        self._latest = None

    def find_node(self, index: int) -> Node | None:
        node: Node | None = self._latest
        if node is None or node.key != index >> SHIFT:
            node = self.nodes.get(index >> SHIFT)
            if node is not None:
                self._latest = node
        return node

    def make_node(self, index: int) -> Node:
        node: Node | None = self.find_node(index)
        if node is None:
            node = Node(index >> SHIFT)
            self.nodes[node.key] = node
            self._latest = node
        return node

    def delete_node(self, node: Node) -> None:
        del self.nodes[node.key]
        self._latest = None

    def nodes_in(self, start: int, end: int) -> list[Node]:
        """In order. The range may be far longer than the array."""
        if start >= end:
            return []
        keys = range(start >> SHIFT, ((end - 1) >> SHIFT) + 1)
        candidates = keys if len(keys) <= len(self.nodes) else sorted(self.nodes)
        return [self.nodes[key] for key in candidates if key in keys and key in self.nodes]

    def load(self, index: int) -> Any:
        node: Node | None = self.find_node(index)
        return None if node is None or node.slots is None else node.slots[index & LOW]

    def has(self, mark: int, index: int) -> bool:
        node: Node | None = self.find_node(index)
        return node is not None and node.has(mark, index)

    def set_range(self, mark: int, start: int, end: int) -> None:
        while start < end:
            node: Node = self.make_node(start)
            node.words[mark] |= node.bits(start, end)
            start = (start | LOW) + 1

    def clear_range(self, mark: int, start: int, end: int) -> int:
        """For a short range. Return how many of its slots had the mark."""
        cleared: int = 0
        while start < end:
            node: Node | None = self.find_node(start)
            if node is not None:
                cleared += node.take(mark, start, end)
            start = (start | LOW) + 1
        return cleared

    def next_with(self, mark: int, start: int, end: int) -> int:
        """The lowest index of the range that has the mark, or else `end`."""
        node: Node | None
        if (end - start) >> SHIFT > len(self.nodes) + SLOTS:
            for node in self.nodes_in(start, end):
                if node.words[mark] & node.bits(start, end):
                    return node.next_with(mark, start, end)
            return end
        while start < end:
            node = self.find_node(start)
            if node is not None and node.words[mark] & node.bits(start, end):
                return node.next_with(mark, start, end)
            start = (start | LOW) + 1
        return end

    def next_without(self, mark: int, start: int, end: int) -> int:
        """The lowest index of the range that lacks the mark, or else `end`."""
        while start < end:
            node: Node | None = self.find_node(start)
            if node is None:
                return start
            found: Word = ~node.words[mark] & node.bits(start, end)
            if found:
                return node.lowest(found)
            start = (start | LOW) + 1
        return end

    def previous_without(self, mark: int, index: int, limit: int) -> int:
        """The highest index from `index` down that lacks the mark, or else `limit`."""
        while index > limit:
            node: Node | None = self.find_node(index)
            if node is None:
                return index
            found: Word = ~node.words[mark] & node.bits(limit + 1, index + 1)
            if found:
                return (node.key << SHIFT) + found.bit_length() - 1
            index = (node.key << SHIFT) - 1
        return limit

    def runs(self, mark: int) -> Runs:
        """The longest runs of indexes that have the mark."""
        runs: Runs = []
        for key in sorted(self.nodes):
            start, end = key << SHIFT, (key + 1) << SHIFT
            while (start := self.next_with(mark, start, end)) < end:
                after = self.next_without(mark, start, end)
                append_run(runs, start, after)
                start = after
        return runs

    def entries(self, mark: int) -> Iterator[tuple[int, Any]]:
        for start, end in self.runs(mark):
            for index in range(start, end):
                yield index, self.load(index)


def append_run(runs: Runs, start: int, end: int) -> None:
    if runs and runs[-1][1] == start:
        start = runs.pop()[0]
    runs.append((start, end))
