"""Where the large folios of a window lie."""

from typing import Annotated

from mmproof.cint import U64, ULONG_MAX, Range
from mmproof.policies.opaque import opaque
from mmproof.policies.readahead.interface import Folio

Order = Annotated[int, Range(0, 63)]
FolioPage = Annotated[int, Range(0, ULONG_MAX - 1)]
"""A folio at the very last page would end at 2^64, which is no page number."""


@opaque
def laid_folio(start: int, end: U64, order: Order, page: FolioPage) -> Folio:
    """The folio that contains `page`, if [start, end) is filled with folios of up to `order`.

    The kernel lays them from the start, each the largest that is aligned and fits. So each is the
    largest aligned block around its pages that lies in the range, and no loop over it is needed.
    """
    for shift in range(order, 0, -1):
        first = page >> shift << shift
        if start <= first and first + (1 << shift) <= end:
            return Folio(first, first + (1 << shift))
    return Folio(page, page + 1)
