"""Promises about the share of a cache that is scanned, for all sizes."""

from typing import Annotated

from mmproof.cint import INT_MAX, Range
from mmproof.claims.language import assume, claim
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.interface import Amount, Kind, Pressure

PATCH = '"slab reclaim balancing", Ed Tomlinson and Andrew Morton, 25 September 2002'

# With these, the two terms of the divisor and its 1 add up within an int.
Scanned = Annotated[int, Range(0, 2**30 - 1)]
Total = Annotated[int, Range(0, INT_MAX - 1)]
Many = Annotated[int, Range(1000, INT_MAX - 1)]
Ratio = Annotated[int, Range(1, INT_MAX // 3)]
Priority = Annotated[int, Range(0, 12)]


def asked(policy: SlabBalancing, objects: int, pages: int, scanned: int, mapped: int = 0) -> int:
    return policy.shrink_cache_memory(Kind.DENTRY, objects, Pressure(pages, scanned, mapped), True)


@claim("slab.ratio-bounds", role="rule", source=f"{PATCH}: equal percentages")
def ratio_bounds(policy: SlabBalancing, pages: Total, scanned: Scanned, mapped: Scanned) -> bool:
    """With P pages and s = scanned + mapped + 1, the share 1/ratio lies in [s/(P+s), s/P)."""
    weight = scanned + mapped + 1
    return pages < policy.ratio(Pressure(pages, scanned, mapped)) * weight <= pages + weight


@claim("slab.share-bounds", role="rule", source=f"{PATCH}: equal percentages")
def share_bounds(
    policy: SlabBalancing, objects: Total, pages: Total, scanned: Scanned, mapped: Scanned
) -> bool:
    """More than s/(P+s) of a cache's objects are scanned, and at most s/P of them plus one."""
    entries, weight = asked(policy, objects, pages, scanned, mapped), scanned + mapped + 1
    return (entries - 1) * pages <= objects * weight < entries * (pages + weight)


@claim("slab.pressure-is-monotone", source=f"{PATCH}: it works smoothly")
def pressure_is_monotone(
    policy: SlabBalancing,
    objects: Total,
    pages: Total,
    fewer: tuple[Scanned, Scanned],
    more: tuple[Scanned, Scanned],
) -> bool:
    """Scanning more pages, or more mapped ones, never lowers the pressure on a cache."""
    assume(
        fewer[0] <= more[0] and fewer[1] <= more[1],
        "Neither count in `more` is the smaller.",
    )
    return asked(policy, objects, pages, *fewer) <= asked(policy, objects, pages, *more)


def is_sane_count(policy: SlabBalancing, objects: int, pressure: Pressure) -> bool:
    return 1 <= policy.shrink_cache_memory(Kind.DENTRY, objects, pressure, True) <= objects + 1


@claim("slab.no-overflow", role="rule", source=f"{PATCH}: its counts are ints")
def no_overflow(
    policy: SlabBalancing, objects: Total, pages: Total, scanned: Scanned, mapped: Scanned
) -> bool:
    """Nothing is divided by zero or wraps: a pruner is asked for 1 to objects + 1."""
    return is_sane_count(policy, objects, Pressure(pages, scanned, mapped))


@claim(
    "slab.no-overflow-at-any-size",
    role="rule",
    source="The limit of slab.no-overflow",
    fails_on=(SlabBalancing,),
)
def no_overflow_at_any_size(policy: SlabBalancing, objects: Amount, pressure: Pressure) -> bool:
    """Nothing is divided by zero or wraps, for any counts that fit an int."""
    return is_sane_count(policy, objects, pressure)


def matches_to_a_point(policy: SlabBalancing, objects: int, pages: int, scanned: int) -> bool:
    """Whether the two percentages are within one of each other, give or take an object."""
    gap = asked(policy, objects, pages, scanned) * pages - scanned * objects
    return -objects * pages <= 100 * gap <= (objects + 100) * pages


@claim(
    "slab.one-percent-for-one",
    role="rule",
    source=f"{PATCH}: the changelog",
    fails_on=(SlabBalancing,),
)
def one_percent_for_one(
    policy: SlabBalancing, objects: Many, pages: Many, scanned: Scanned
) -> bool:
    """For each 1% of pages scanned, 1% of a cache is, to within one point."""
    assume(scanned <= pages, "No more pages are scanned than there are.")
    return matches_to_a_point(policy, objects, pages, scanned)


@claim(
    "slab.one-percent-for-one-in-small-scans",
    role="rule",
    source="The true form of slab.one-percent-for-one",
)
def one_percent_for_one_in_small_scans(
    policy: SlabBalancing, objects: Many, pages: Many, scanned: Scanned
) -> bool:
    """Up to a scan of 10% of the pages, as much of a cache is scanned, to within one point."""
    assume(10 * scanned <= pages, "At most a tenth of the pages are scanned.")
    return matches_to_a_point(policy, objects, pages, scanned)


@claim(
    "slab.mapped-pages-double-pressure",
    role="rule",
    source=f"{PATCH}: the changelog",
    fails_on=(SlabBalancing,),
)
def mapped_pages_double_pressure(
    policy: SlabBalancing, objects: Many, pages: Many, scanned: Scanned
) -> bool:
    """If every scanned page is mapped, the pressure on a cache doubles, to within a tenth."""
    assume(2 * scanned <= pages <= 10 * scanned, "From a tenth to a half of the pages are scanned.")
    plain = asked(policy, objects, pages, scanned)
    return 10 * asked(policy, objects, pages, scanned, mapped=scanned) >= 18 * plain


@claim(
    "slab.mapped-pages-at-most-double",
    role="rule",
    source="The true form of slab.mapped-pages-double-pressure",
)
def mapped_pages_at_most_double(policy: SlabBalancing, pages: Total, scanned: Scanned) -> bool:
    """If every scanned page is mapped, the share 1/ratio grows by a factor of 1 to 2."""
    doubled = policy.ratio(Pressure(pages, scanned, nr_mapped=scanned))
    return doubled <= policy.ratio(Pressure(pages, scanned)) <= 2 * doubled


@claim("slab.swap-costs-two-seeks", role="rule", source=f"{PATCH}: shrink_list")
def swap_costs_two_seeks(policy: SlabBalancing, mapped: bool, in_swap_cache: bool) -> bool:
    """Only a page that is neither mapped nor in the swap cache counts once."""
    return (not policy.counts_twice(mapped, in_swap_cache)) == (mapped + in_swap_cache == 0)


@claim("slab.budget-follows-urgency", role="rule", source=f"{PATCH}: shrink_caches")
def budget_follows_urgency(
    policy: SlabBalancing, inactive: Total, priority: Priority, to_reclaim: Scanned
) -> bool:
    """A scan is charged twice its goal, or 1/2^priority of the inactive list if that is more."""
    budget = policy.max_scan(inactive, priority, to_reclaim)
    covers_list = inactive < (budget + 1) << priority
    is_no_larger = budget == 2 * to_reclaim or budget << priority <= inactive
    return budget >= 2 * to_reclaim and covers_list and is_no_larger


@claim(
    "slab.tripling-shrinks-harder",
    role="rule",
    source=f"{PATCH}: the changelog's tuning hint, ratio *= 3",
    fails_on=(SlabBalancing,),
)
def tripling_shrinks_harder(policy: SlabBalancing, objects: Many, ratio: Ratio) -> bool:
    """Tripling the ratio shrinks a cache at least as hard."""
    return policy.entries(objects, 3 * ratio) >= policy.entries(objects, ratio)


@claim(
    "slab.tripling-eases-pressure",
    role="rule",
    source="The true form of slab.tripling-shrinks-harder",
)
def tripling_eases_pressure(policy: SlabBalancing, objects: Total, ratio: Ratio) -> bool:
    """The ratio is a divisor: tripling it never raises the pressure."""
    return policy.entries(objects, 3 * ratio) <= policy.entries(objects, ratio)


@claim("slab.filesystem-rule", role="rule", source=f"{PATCH}: deadlock avoidance")
def filesystem_rule(
    policy: SlabBalancing, kind: Kind, objects: Total, pages: Total, scanned: Scanned, gfp_fs: bool
) -> bool:
    """Without __GFP_FS no dentry or inode is scanned; otherwise every cache is treated alike."""
    entries = policy.shrink_cache_memory(kind, objects, Pressure(pages, scanned), gfp_fs)
    if not gfp_fs and kind in (Kind.DENTRY, Kind.INODE):
        return entries == 0
    return entries == asked(policy, objects, pages, scanned)
