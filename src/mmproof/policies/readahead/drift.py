"""The gap scans give a wrong answer when they begin inside a large folio. This is that answer.

The page cache is a tree with 64 slots in each node. A scan keeps a page number, which it reports,
and a slot, which it inspects. Finding the first page snaps the slot back to the start of its folio
but leaves the number alone, so from then on the two are out of step.
"""

from typing import Annotated, NamedTuple

from mmproof.cint import U64, Range
from mmproof.policies.opaque import opaque
from mmproof.policies.readahead.interface import Tree

_SHIFT = 6
_SLOTS = 1 << _SHIFT

Direction = Annotated[int, Range(-1, 1)]
"""Forward if it is positive, and otherwise backward."""


class _Slot(NamedTuple):
    """Covers 2^shift pages, and is the `number`-th of that size in the file."""

    shift: int
    number: int

    @property
    def start(self) -> int:
        return self.number << self.shift

    def is_empty(self, tree: Tree) -> bool:
        end = self.start + (1 << self.shift)
        return tree.next_cached(self.start, end) == end

    def is_node(self, tree: Tree) -> bool:
        if self.shift == 0 or self.is_empty(tree):
            return False
        return tree.folio(self.start).order < self.shift


@opaque
def drifting_scan(tree: Tree, index: int, max_scan: U64, direction: Direction) -> U64:
    """The pages that a scan from a cached page passes before it reports a gap, or `max_scan`."""
    folio = tree.folio(index)
    shift = folio.order - folio.order % _SHIFT
    slot = _Slot(shift, folio.start >> shift)
    for passed in range(1, max_scan):
        page = index + passed if direction > 0 else index - passed
        slot = _descended(tree, _moved(slot, page, direction), page)
        if page < 0 or slot.number < 0 or slot.is_empty(tree):
            return passed
        if slot.number == page >> slot.shift:  # Back in step, so the rest is right.
            if direction > 0:
                return tree.next_gap(page, index + max_scan) - index
            return index - tree.previous_gap(page, max(index - max_scan, -1))
    return max_scan


def _moved(slot: _Slot, page: int, direction: int) -> _Slot:
    """xas_next() and xas_prev(): on by one slot, unless it seems to be the page's already."""
    shift, number = slot
    edge = _SLOTS - 1 if direction > 0 else 0
    has_neighbour = shift == 0 and number % _SLOTS != edge
    if not has_neighbour and number % _SLOTS == (page >> shift) % _SLOTS:
        return slot
    while number % _SLOTS == edge and number > 0:
        shift, number = shift + _SHIFT, number // _SLOTS
    return _Slot(shift, number + 1 if direction > 0 else number - 1)


def _descended(tree: Tree, slot: _Slot, page: int) -> _Slot:
    """On entering a node, the slot is taken from the digits of the page number."""
    while slot.number >= 0 and slot.is_node(tree):
        shift = slot.shift - _SHIFT
        slot = _Slot(shift, slot.number * _SLOTS + (page >> shift) % _SLOTS)
    return slot
