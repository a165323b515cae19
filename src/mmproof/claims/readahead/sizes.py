"""Promises about the two size rules, for all arguments."""

from typing import Any

from mmproof.cint import U64
from mmproof.claims.language import assume, claim
from mmproof.claims.readahead.models import Count
from mmproof.claims.readahead.sources import OLD_ALGORITHM, ON_DEMAND
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.legacy import MIN_RA_PAGES, Legacy

DOUBLING_BITS = 63
"""The bits that a size may have, if doubling it is not to wrap."""


def assume_within(current: int, maximum: int) -> None:
    assume(current <= maximum, "The last window is within the maximum.")
    assume(maximum < 1 << DOUBLING_BITS, f"The maximum is below 2^{DOUBLING_BITS}.")


@claim(
    "readahead.ramp-up-never-shrinks",
    role="rule",
    source=f"{ON_DEMAND}: the comment on the ramp-up",
)
def ramp_up_never_shrinks(policy: Readahead[Any], current: U64, maximum: U64) -> bool:
    """A window within the maximum is never followed by a smaller one."""
    assume_within(current, maximum)
    return policy.get_next_ra_size(current, maximum) >= current


@claim(
    "readahead.ramp-up-reaches-max",
    role="rule",
    source=f"{ON_DEMAND}: the comment on the ramp-up",
)
def ramp_up_reaches_max(policy: Readahead[Any], current: U64, maximum: U64) -> bool:
    """Each window is the maximum or at least twice the last, so 63 steps reach any maximum."""
    assume_within(current, maximum)
    assume(current > 0, "The last window is not empty.")
    following = policy.get_next_ra_size(current, maximum)
    return following == maximum or 2 * current <= following < maximum


@claim(
    "readahead.ramp-up-within-max",
    role="rule",
    source=f"{ON_DEMAND}: the next size is capped at the maximum",
)
def ramp_up_within_max(policy: Readahead[Any], current: U64, maximum: U64) -> bool:
    """Whatever the last window was, the next is within the maximum."""
    return policy.get_next_ra_size(current, maximum) <= maximum


@claim(
    "readahead.ramp-up-slows-down",
    role="rule",
    source=f"{ON_DEMAND}: fast at first, slower near the maximum",
)
def ramp_up_slows_down(policy: Readahead[Any], current: U64, maximum: U64) -> bool:
    """A window far below the maximum more than doubles, and one near it at most doubles."""
    assume_within(current, maximum)
    assume(current > 0, "The last window is not empty.")
    following = policy.get_next_ra_size(current, maximum)
    if 32 * current <= maximum:
        return following > 2 * current
    return 16 * current < maximum or following <= 2 * current


@claim(
    "readahead.first-size-covers-request",
    role="rule",
    source=f"{OLD_ALGORITHM}: get_init_ra_size, which it keeps",
)
def first_size_covers_request(policy: Readahead[Any], request: Count, maximum: U64) -> bool:
    """The first window is the maximum, or is below it and has room for twice the request."""
    size = policy.get_init_ra_size(request, maximum)
    return size == maximum or 2 * request <= size < maximum


@claim(
    "readahead.first-size-comment",
    role="rule",
    source=f"{OLD_ALGORITHM}: the comment on get_init_ra_size, which it keeps",
    fails_on=(Readahead,),
)
def first_size_comment(policy: Readahead[Any], request: Count) -> bool:
    """At a maximum of 32, requests of 1 to 8 pages start with 8 pages, and larger ones with 32."""
    return policy.get_init_ra_size(request, 32) == (8 if request <= 8 else 32)


@claim(
    "readahead.first-size-table",
    role="rule",
    source="The true form of the comment on get_init_ra_size",
)
def first_size_table(policy: Readahead[Any], request: Count) -> bool:
    """At a maximum of 32, requests of up to 2, 4 and 8 pages start with 4, 8 and 16 pages."""
    size = 4 if request <= 2 else 8 if request <= 4 else 16 if request <= 8 else 32
    return policy.get_init_ra_size(request, 32) == size


@claim(
    "readahead.thrashing-backs-off",
    role="rule",
    source=f"{OLD_ALGORITHM}: the comment on the old get_next_ra_size",
    fails_on=(Legacy,),
)
def thrashing_backs_off(policy: Legacy, current: U64, maximum: U64) -> bool:
    """After a page was evicted unread, the next window is no larger than the last."""
    assume(1 <= current <= maximum, "The last window is within the maximum, and not empty.")
    return policy.get_next_ra_size(current, maximum, miss=True) <= current


@claim(
    "readahead.thrashing-backs-off-to-minimum",
    role="rule",
    source="The true form of the comment on the old get_next_ra_size",
)
def thrashing_backs_off_to_minimum(policy: Legacy, current: U64, maximum: U64) -> bool:
    """After a page was evicted unread, the next window is smaller, but not below the minimum."""
    assume(
        MIN_RA_PAGES < current <= maximum,
        f"The last window is above {MIN_RA_PAGES} pages, and within the maximum.",
    )
    return MIN_RA_PAGES <= policy.get_next_ra_size(current, maximum, miss=True) < current
