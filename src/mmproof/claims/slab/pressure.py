"""What the user of a cache is promised under any balancing: neither starvation nor a purge.

The factors leave room for another batch size, cost in seeks, or cap on the debt.
"""

from typing import Annotated, cast

from mmproof.cint import U32, Range
from mmproof.claims.language import always, assume, claim
from mmproof.claims.slab.deferral import SHRINK_SLAB, AnyCalls, Call, CallStep
from mmproof.claims.slab.shares import asked
from mmproof.claims.versions import extends
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.shrinker import Shrinker, Work

SLACK = 8
"""How many times more or less than its share a cache may be scanned."""
BATCHES = 1024
"""A few batches of objects."""
ROUNDING = 8
"""Objects that rounding may add to a share. A batch is no excuse, as the rest can be owed."""
PATIENCE = 4
"""Calls of the greatest pressure."""

Count = Annotated[int, Range(1, 2**30 - 1)]
Balancing = SlabBalancing | Shrinker

EQUAL_SHARES = "A cache and the page lists are to age at the same rate"


def shrink(policy: Balancing, objects: int, pages: int, scanned: int, owed: int = 0) -> Work:
    """One call on a cache that can be pruned. The balancing of 2002 owes nothing."""
    if extends(policy, Shrinker):
        return cast(Shrinker, policy).shrink_slab(owed, objects, scanned, pages, refuses=False)
    return Work(asked(cast(SlabBalancing, policy), objects, pages, scanned), 0)


def is_scanned_in_time(policy: Balancing, objects: int, pages: int) -> bool:
    owed = 0
    for _ in range(PATIENCE):
        scanned, owed = shrink(policy, objects, pages, pages, owed)
        if scanned > 0:
            return True
    return False


@claim("slab.small-cache-is-scanned", source=EQUAL_SHARES, fails_on=(Shrinker,))
def small_cache_is_scanned(policy: Balancing, objects: Count, pages: Count) -> bool:
    """However small a cache is, it is scanned before reclaim has been through all pages 4 times."""
    return is_scanned_in_time(policy, objects, pages)


@claim("slab.large-cache-is-scanned", source="The true form of slab.small-cache-is-scanned")
def large_cache_is_scanned(policy: Balancing, objects: Count, pages: Count) -> bool:
    """A large cache is scanned before reclaim has been through all pages 4 times."""
    assume(objects >= BATCHES, f"The cache has {BATCHES:,} objects or more.")
    return is_scanned_in_time(policy, objects, pages)


@claim("slab.light-pressure-counts", source=EQUAL_SHARES, fails_on=(Shrinker,))
def light_pressure_counts(policy: Balancing, objects: Count, pages: Count, scanned: Count) -> bool:
    """Rounding starves no large cache: any scan of pages has an object scanned, or owed."""
    assume(objects >= BATCHES, f"The cache has {BATCHES:,} objects or more.")
    return sum(shrink(policy, objects, pages, scanned)) > 0


@claim("slab.work-follows-pressure", source="The true form of slab.light-pressure-counts")
def work_follows_pressure(policy: Balancing, objects: Count, pages: Count, scanned: Count) -> bool:
    """The share of a cache that is scanned or owed is at least an eighth of the share of pages
    scanned, less one object.
    """
    assume(scanned <= pages, "No more pages are scanned than there are.")
    return SLACK * (sum(shrink(policy, objects, pages, scanned)) + 1) * pages >= scanned * objects


@claim("slab.scan-is-in-proportion", source=EQUAL_SHARES)
def scan_is_in_proportion(policy: Balancing, objects: Count, pages: Count, scanned: Count) -> bool:
    """The share of a cache that one call scans or adds to an empty debt is at most 8 times the
    share of pages scanned, plus 8 objects.
    """
    work = sum(shrink(policy, objects, pages, scanned))
    return (work - ROUNDING) * pages <= SLACK * scanned * objects


@claim("slab.more-pressure-is-never-less-work", source=EQUAL_SHARES)
def more_pressure_is_never_less_work(
    policy: Shrinker, owed: U32, objects: Count, pages: Count, fewer: Count, more: Count
) -> bool:
    """Scanning more pages never lowers the sum of the objects scanned and owed."""
    assume(fewer <= more, "`more` is not the smaller count.")
    less = shrink(policy, objects, pages, fewer, owed)
    return sum(less) <= sum(shrink(policy, objects, pages, more, owed))


@always("slab.debt-is-bounded", AnyCalls, source=SHRINK_SLAB)
def debt_is_bounded(policy: Shrinker, step: CallStep) -> bool:
    """No call scans, or leaves owing, more than 8 times the cache plus 1,024 objects. A cache that
    gives no size is not scanned, and its debt does not grow.
    """
    call = step.each(Call)[0]
    if call.objects <= 0:
        return call.work.scanned == 0 and call.work.deferred <= step.before.deferred
    return max(call.work.scanned, call.work.deferred) <= SLACK * call.objects + BATCHES


@always("slab.small-debt-is-kept", AnyCalls, source=SHRINK_SLAB)
def small_debt_is_kept(policy: Shrinker, step: CallStep) -> bool:
    """Light calls add up: a debt of up to an eighth of the cache is scanned, or is still owed."""
    call = step.each(Call)[0]
    assume(SLACK * step.before.deferred <= call.objects, "The debt is that small.")
    return sum(call.work) >= step.before.deferred


@always("slab.light-call-never-empties-a-cache", AnyCalls, source=SHRINK_SLAB)
def light_call_never_empties_a_cache(policy: Shrinker, step: CallStep) -> bool:
    """A light call does not scan the whole of a large cache, even one that owes much."""
    call = step.each(Call)[0]
    assume(call.objects >= BATCHES, f"The cache has {BATCHES:,} objects or more.")
    assume(
        step.before.deferred <= SLACK * call.objects,
        f"It owes at most {SLACK} times its size, so the debt is not that of a far larger cache.",
    )
    assume(32 * call.scanned <= call.lru_pages, "At most 1 page in 32 was scanned.")
    return call.work.scanned < call.objects
