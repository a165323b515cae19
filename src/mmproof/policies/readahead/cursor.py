"""Where an XArray's cursor points, and how it moves. The page cache has 64 slots in each node.

A cursor keeps a page number, which its user reads, and a slot, which it inspects. Nothing but care
keeps the two in step.
"""

from typing import NamedTuple

from mmproof.policies.readahead.interface import Tree

_SHIFT = 6
_SLOTS = 1 << _SHIFT
_TOP_SHIFT = 60


class Slot(NamedTuple):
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

    def in_step_with(self, page: int) -> "Slot":
        """The slot of the same node that the digits of the page number choose."""
        return Slot(self.shift, self.number - self.number % _SLOTS + (page >> self.shift) % _SLOTS)


def slot_of(tree: Tree, page: int) -> Slot:
    """Where a walk from the root ends. In a large folio that is its first slot, not the page's."""
    if Slot(0, page).is_empty(tree):
        return _descended(tree, Slot(_TOP_SHIFT, page >> _TOP_SHIFT), page)
    folio = tree.folio(page)
    shift = folio.order - folio.order % _SHIFT
    return Slot(shift, folio.start >> shift)


def stepped(tree: Tree, slot: Slot, page: int, direction: int) -> Slot:
    """xas_next() or xas_prev() has come to `page`. A negative number is off the front."""
    return _descended(tree, _moved(slot, page, direction), page)


def _moved(slot: Slot, page: int, direction: int) -> Slot:
    """On by one slot, unless it seems to be the page's already."""
    shift, number = slot
    edge = _SLOTS - 1 if direction > 0 else 0
    has_neighbour = shift == 0 and number % _SLOTS != edge
    if not has_neighbour and slot == slot.in_step_with(page):
        return slot
    while number % _SLOTS == edge and number > 0:
        shift, number = shift + _SHIFT, number // _SLOTS
    return Slot(shift, number + 1 if direction > 0 else number - 1)


def _descended(tree: Tree, slot: Slot, page: int) -> Slot:
    while slot.number >= 0 and slot.is_node(tree):
        slot = Slot(slot.shift - _SHIFT, slot.number * _SLOTS).in_step_with(page)
    return slot
