"""Promises about the shape of a window and of its folios, for all arguments."""

from typing import Annotated

from mmproof.cint import Range
from mmproof.claims.language import assume, claim
from mmproof.claims.readahead.models import Page
from mmproof.claims.readahead.sources import TODAY
from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.readahead.linux_6_1 import Linux61
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.linux_6_18 import Linux618

Size = Annotated[int, Range(1, 2**30 - 1)]
Order = Annotated[int, Range(0, 11)]
"""The order asked for, which may be two above the largest."""

HUGE_PAGE = 512


@claim("readahead.first-mark-follows-request", role="rule", source=f"{TODAY}: the first window")
def first_mark_follows_request(policy: Linux61, index: Page, request: Size, maximum: Size) -> bool:
    """A first window with room beyond the request has its mark on the page after the request."""
    window = policy.first_window(index, request, maximum)
    assume(window.size > request, "The window has room beyond the request.")
    return window.start == index and window.end - window.lookahead == index + request


@claim(
    "readahead.trail-sizes-its-window",
    role="rule",
    source=f"{TODAY}: the comment on context readahead",
)
def trail_sizes_its_window(
    policy: Linux61, index: Page, trail: Size, request: Size, maximum: Size
) -> bool:
    """Beyond the request, a trail earns its own length, or twice that if it starts the file."""
    assume(request < trail <= index, "The trail is longer than the request, and lies in the file.")
    window = policy.try_context_readahead(index, trail, request, maximum)
    earned = 2 * trail if trail == index else trail
    return window.lookahead > 0 and window.size == min(request + earned, maximum)


@claim("readahead.folios-fit-their-window", role="rule", source=f"{TODAY}: page_cache_ra_order()")
def folios_fit_their_window(policy: Linux612, asked: Order, size: Size) -> bool:
    """Folios are as large as was asked, as far as they fit the window and a huge page."""
    order, room = policy.capped_order(asked, size), min(size, HUGE_PAGE)
    return 0 <= order <= asked and 1 << order <= room and (order == asked or 2 << order > room)


@claim(
    "readahead.alignment-divides-maximum",
    role="rule",
    source=f"{TODAY}: the trim of an async window",
)
def alignment_divides_maximum(policy: Linux618, order: Order, maximum: Size) -> bool:
    """Ends are aligned as far as the order asks, unless a full window would lose that again."""
    for shift in range(12):
        if policy.alignment(order, maximum) == 1 << shift:
            is_largest = shift == order or maximum % (2 << shift) != 0
            return shift <= order and maximum % (1 << shift) == 0 and is_largest
    return False


@claim(
    "readahead.trim-takes-just-the-excess",
    role="rule",
    source=f"{TODAY}: the trim of an async window",
)
def trim_takes_just_the_excess(
    policy: Linux618, start: Page, size: Size, order: Order, maximum: Size
) -> bool:
    """A window is cut back to the last boundary inside it, and left whole if there is none."""
    unit = Linux618().alignment(order, maximum)
    window = policy.trimmed(Batch(Reason.SEQUENTIAL_NEXT, start, size, size), order, maximum)
    boundary = (start + size) // unit * unit
    return window.start == start and window.end == (boundary if boundary > start else start + size)
