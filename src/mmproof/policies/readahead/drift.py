"""The gap scans give a wrong answer when they begin inside a large folio. This is that answer.

Finding the first page snaps the cursor's slot back to the start of its folio but leaves its page
number alone, so from then on the two are out of step.
"""

from typing import Annotated

from mmproof.cint import U64, Range
from mmproof.policies.opaque import opaque
from mmproof.policies.readahead.cursor import slot_of, stepped
from mmproof.policies.readahead.interface import Tree

Direction = Annotated[int, Range(-1, 1)]
"""Forward if it is positive, and otherwise backward."""


@opaque
def drifting_scan(tree: Tree, index: int, max_scan: U64, direction: Direction) -> U64:
    """The pages that a scan from a cached page passes before it reports a gap, or `max_scan`."""
    slot = slot_of(tree, index)
    for passed in range(1, max_scan):
        page = index + passed if direction > 0 else index - passed
        slot = stepped(tree, slot, page, direction)
        if page < 0 or slot.number < 0 or slot.is_empty(tree):
            return passed
        if slot.number == page >> slot.shift:  # Back in step, so the rest is right.
            if direction > 0:
                return tree.next_gap(page, index + max_scan) - index
            return index - tree.previous_gap(page, max(index - max_scan, -1))
    return max_scan
