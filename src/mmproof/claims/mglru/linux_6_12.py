"""Promises about the decisions that Linux 6.12 added or changed, for all arguments."""

from typing import Annotated, NamedTuple

from mmproof.cint import U32, U64, Range
from mmproof.claims.language import assume, claim
from mmproof.claims.mglru.controller import Rate, is_monotone, protects_upper_tier
from mmproof.claims.mglru.sources import VMSCAN, WORKINGSET
from mmproof.claims.mglru.tiers import after_accesses, returns
from mmproof.policies.mglru.interface import Census, Gain, Position, Sorting
from mmproof.policies.mglru.linux_6_12 import Mglru612

MOST_GENS = 4

LIMIT = 303_700_017
"""The largest counter that, times itself plus 64, times a gain of 200, fits in 64 bits."""


class Reading(NamedTuple):
    refaulted: Annotated[int, Range(0, LIMIT)]
    total: Annotated[int, Range(0, LIMIT)]
    gain: Gain


@claim("mglru.padded-comparison-is-exact", role="rule", source=f"{VMSCAN}: positive_ctrl_err")
def padded_comparison_is_exact(policy: Mglru612, sp: Reading, pv: Reading) -> bool:
    """With counters up to 303,700,017, eviction is allowed exactly if there are under 64 refaults
    or the weighted rate is no higher than the set point's after 64 more evictions and one refault.
    """
    no_higher = pv.refaulted * (sp.total + 64) * sp.gain <= (sp.refaulted + 1) * pv.total * pv.gain
    allowed = policy.positive_ctrl_err(policy.default_config(), Position(*sp), Position(*pv))
    return allowed == (pv.refaulted < 64 or no_higher)


@claim("mglru.padded-comparison-is-monotone", role="rule", source=f"{VMSCAN}: positive_ctrl_err")
def padded_comparison_is_monotone(policy: Mglru612, sp: Reading, pv: Reading) -> bool:
    """With counters up to 303,700,017, one more refault never turns "protect" into "evict"."""
    return is_monotone(policy, Position(*sp), Position(*pv))


@claim("mglru.twice-the-padded-rate-is-protected", role="rule", source=f"{VMSCAN}: get_tier_idx")
def twice_the_padded_rate_is_protected(policy: Mglru612, base: Rate, upper: Rate) -> bool:
    """Of two tiers, the upper is protected exactly if it has 64 refaults and over twice the rate
    that the base tier would have after 64 more evictions and one refault.
    """
    assume(base.total > 0 and upper.total > 0, "Both tiers have a total above zero.")
    is_over_twice = upper.refaulted * (base.total + 64) > 2 * (base.refaulted + 1) * upper.total
    return protects_upper_tier(policy, base, upper) == (upper.refaulted >= 64 and is_over_twice)


@claim("mglru.five-reads-earn-a-generation", role="rule", source=f"{VMSCAN}: sort_folio")
def five_reads_earn_a_generation(policy: Mglru612, accesses: U64) -> bool:
    """While the controller protects no tier, a page is protected exactly if it was read five
    times or more, and any other is evicted from the tier that its reads gave it.
    """
    config = policy.default_config()
    flags = after_accesses(policy, config, accesses)
    if policy.sort_folio(config, flags, config.tiers - 1, False) == Sorting.PROTECT:
        return accesses >= 5
    taken = policy.isolate_folio(flags)
    return accesses < 5 and policy.page_tier(taken) == policy.page_tier(flags)


@claim(
    "mglru.stall-earns-a-generation",
    role="rule",
    source=f"{WORKINGSET}: the comment in lru_gen_refault",
)
def stall_earns_a_generation(policy: Mglru612, accesses: U64, fault: bool) -> bool:
    """A prompt refault is a stall, and the page is protected at its next scan, exactly if it is a
    fault or the page had been read four times or more.
    """
    config = policy.default_config()
    refault = returns(policy, config, after_accesses(policy, config, accesses), 0, 0, fault)
    sorting = policy.sort_folio(config, refault.flags, config.tiers - 1, False)
    is_stall = fault or accesses >= 4
    return refault.restored == is_stall and (sorting == Sorting.PROTECT) == is_stall


@claim(
    "mglru.aging-runs-only-when-needed",
    role="rule",
    source=f"{VMSCAN}: the comments in should_run_aging",
)
def aging_runs_only_when_needed(
    policy: Mglru612, census: Census, priority: Annotated[int, Range(0, 12)]
) -> bool:
    """Two generations are never scanned and four never aged. Three are aged if the youngest has
    over half of the pages or the oldest under a quarter. The first pass never ages, and the last
    one ages or may scan every page.
    """
    assume(census.gens <= MOST_GENS, f"There are at most {MOST_GENS} generations.")
    ages, quota = policy.ages_now(census, priority), policy.get_nr_to_scan(census, priority)
    is_even = 2 * census.young <= census.total <= 4 * census.old
    is_due = census.gens == 2 or (census.gens == 3 and not is_even)
    moves_on = priority > 0 or ages or quota == census.total
    return ages == (is_due and priority < 12) and moves_on and (census.gens > 2 or quota == 0)


@claim(
    "mglru.look-around-stays-in-its-table",
    role="rule",
    source=f"{VMSCAN}: lru_gen_look_around",
)
def look_around_stays_in_its_table(policy: Mglru612, offset: U32, pages: U32) -> bool:
    """Look-around reads 64 entries, or all if there are fewer, of the page's own table and
    mapping. Where there is room, 32 of them lie before the page.
    """
    assume(offset < pages, "The page is in the mapping.")
    start, end = policy.look_around_span(offset, pages)
    first = offset // 512 * 512
    last = min(first + 512, pages)
    is_centred = start == offset - 32 or offset - 32 < first or offset + 32 > last
    is_whole = end - start == min(64, last - first)
    return first <= start <= offset < end <= last and is_whole and is_centred
