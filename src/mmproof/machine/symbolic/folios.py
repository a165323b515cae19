"""Which cached pages share a folio, in a form that stays small however large a window is.

The record is the set of aligned blocks of 2, 4, 8... pages that lie within one folio. Blocks are
numbered as in a binary heap, so those of one size in a range of pages form one run.
"""

from mmproof.cint import ULONG_MAX
from mmproof.machine.pageset import PageSet, span
from mmproof.policies.opaque import opaque
from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER
from mmproof.policies.readahead.interface import Folio
from mmproof.policies.readahead.layout import Order

_HEIGHT = 63
_LEAVES = 1 << _HEIGHT


def _blocks_within(start: int, end: int, order: int) -> PageSet:
    start, end = max(start, 0), min(end, _LEAVES)
    return span(-(-(_LEAVES + start) >> order), (_LEAVES + end) >> order)


@opaque
def folio_of(blocks: PageSet, page: int) -> Folio:
    """The folio of a page. For a number that no folio can hold, the nearest single page."""
    if not 0 <= page < _LEAVES:
        nearest = min(max(page, 0), ULONG_MAX - 1)
        return Folio(nearest, nearest + 1)
    order = 0
    while order < _HEIGHT and (_LEAVES + page) >> (order + 1) in blocks:
        order += 1
    start = page >> order << order
    return Folio(start, start + (1 << order))


@opaque
def with_folios(blocks: PageSet, start: int, end: int, order: Order) -> PageSet:
    """After [start, end) has been filled with the largest folios that fit, up to `order`."""
    for shift in range(1, order + 1):
        blocks |= _blocks_within(start, end, shift)
    return blocks


@opaque
def without_folios(blocks: PageSet, start: int, end: int) -> PageSet:
    """After the whole folios that make up [start, end) have been dropped."""
    for shift in range(1, MAX_PAGECACHE_ORDER + 1):
        blocks -= _blocks_within(start, end, shift)
    return blocks
