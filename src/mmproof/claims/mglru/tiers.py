"""Promises about usage counting, placement and shadow entries, for all arguments."""

from typing import Annotated

from mmproof.cint import U64, ULONG_MAX, Range
from mmproof.claims.language import assume, claim
from mmproof.claims.mglru.sources import ACCOUNTING_FIX, CHANGELOG, PATCH
from mmproof.policies.mglru.interface import BLANK, Config, Flags, Page, Refault, TierCount
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Arrival

FEWEST_GENS = 3
"""With fewer, none is within eviction's reach."""

UNROLLED = 10
"""More accesses than the widest usage field can tell apart."""

SEQUENCE_PERIOD = 2**38
"""The token has 40 bits, and usage takes two of them."""


def assume_usage_fits(flags: Flags, config: Config) -> None:
    assume(flags.usage <= config.max_usage, "The usage fits its field.")


def is_in_base_tier(flags: Flags) -> bool:
    """Usage counts only once the workingset flag is set."""
    return not flags.workingset


def after_accesses(policy: Mglru, config: Config, accesses: int) -> Flags:
    """The flags of a fresh page after `accesses`, or after `UNROLLED` if that is fewer."""
    flags = BLANK
    for done in range(UNROLLED):
        if done < accesses:
            flags = policy.page_inc_usage(config, flags)
    return flags


def order_base_2(number: int) -> int:
    return (max(number, 1) - 1).bit_length()


@claim("mglru.tier-formula", role="rule", source=f"The true form of the formula in {CHANGELOG}")
def tier_formula(policy: Mglru, accesses: U64, tiers: TierCount) -> bool:
    """A fresh page accessed N times is in tier order_base_2(N), or in the top tier if lower."""
    config = Config(tiers)
    flags = after_accesses(policy, config, accesses)
    # Flags that a further access leaves alone are the flags after any larger number.
    settled = accesses <= UNROLLED or policy.page_inc_usage(config, flags) == flags
    return settled and policy.page_tier(flags) == min(order_base_2(accesses), tiers - 1)


@claim("mglru.tier-formula-uncapped", role="rule", source=CHANGELOG, fails_on=(Mglru,))
def tier_formula_uncapped(policy: Mglru, accesses: Annotated[int, Range(0, 9)]) -> bool:
    """With 4 tiers, a fresh page accessed N times, up to 9, is in tier order_base_2(N)."""
    return policy.page_tier(after_accesses(policy, Config(), accesses)) == order_base_2(accesses)


@claim("mglru.access-never-lowers-tier", role="rule", source=f"{PATCH}: page_inc_usage")
def access_never_lowers_tier(
    policy: Mglru, flags: Flags, tiers: TierCount, unevictable: bool
) -> bool:
    """An access references a page and keeps its tier or raises it, unless it is unevictable."""
    config = Config(tiers)
    assume_usage_fits(flags, config)
    after = policy.page_inc_usage(config, flags, unevictable)
    if unevictable:
        return after == flags
    fits = after.usage <= config.max_usage
    return after.referenced and fits and policy.page_tier(flags) <= policy.page_tier(after) < tiers


@claim(
    "mglru.fault-starts-two-agings-from-eviction",
    role="rule",
    source=CHANGELOG,
)
def fault_starts_two_agings_from_eviction(
    policy: Mglru, arrival: Arrival, min_seq: U64, max_seq: U64, agings: U64
) -> bool:
    """A page comes within eviction's reach at the second aging if a non-sequential fault brought
    it in, and at once otherwise.
    """
    assume(max_seq - min_seq + 1 >= FEWEST_GENS, f"There are at least {FEWEST_GENS} generations.")
    assume(arrival != Arrival.RANDOM_FAULT, "No mapping is advised random.")
    seq = policy.lru_gen_add_page(policy.lru_cache_add(arrival), min_seq, max_seq)
    is_safe = policy.lru_gen_is_active(seq, max_seq + agings)
    return min_seq <= seq <= max_seq and is_safe == (arrival == Arrival.FAULT and agings < 2)


def returns(
    policy: Mglru, config: Config, flags: Flags, min_seq: int, later: int, fault: bool = False
) -> Refault:
    """Evict a page, and read it back when `later` more generations have retired."""
    shadow = policy.lru_gen_eviction(config, Page(), flags, min_seq).shadow
    return policy.lru_gen_refault(config, Page(), shadow, min_seq + later, fault)


@claim("mglru.shadow-round-trip", role="rule", source=f"{PATCH}: lru_gen_refault")
def shadow_round_trip(
    policy: Mglru, page: Page, flags: Flags, min_seq: U64, tiers: TierCount, fault: bool
) -> bool:
    """A shadow is one odd word, and a prompt refault is charged just as its eviction was."""
    config = Config(tiers)
    assume_usage_fits(flags, config)
    shadow, charge = policy.lru_gen_eviction(config, page, flags, min_seq)
    refault = policy.lru_gen_refault(config, page, shadow, min_seq, fault)
    is_word = shadow & 1 == 1 and shadow <= ULONG_MAX
    is_whole = charge.tier == policy.page_tier(flags) and charge.pages == page.nr_pages
    return is_word and is_whole and refault.counted and refault.charge == charge


@claim("mglru.old-shadow-is-ignored", role="rule", source=f"{PATCH}: lru_gen_refault")
def old_shadow_is_ignored(
    policy: Mglru, flags: Flags, min_seq: U64, later: Annotated[int, Range(1, SEQUENCE_PERIOD - 1)]
) -> bool:
    """With 4 tiers, the controller ignores a refault that comes 1 to 2^38 - 1 generations
    after its eviction.
    """
    assume_usage_fits(flags, Config())
    refault = returns(policy, Config(), flags, min_seq, later)
    return refault.charge.pages == 0 and refault.flags == BLANK


@claim(
    "mglru.old-shadow-is-ignored-past-limit",
    role="rule",
    source="The limit in mglru.old-shadow-is-ignored is tight",
    fails_on=(Mglru,),
)
def old_shadow_is_ignored_past_limit(
    policy: Mglru, flags: Flags, min_seq: U64, later: Annotated[int, Range(1, SEQUENCE_PERIOD)]
) -> bool:
    """With 4 tiers, the controller ignores a refault that comes 1 to 2^38 generations
    after its eviction.
    """
    assume_usage_fits(flags, Config())
    return returns(policy, Config(), flags, min_seq, later).charge.pages == 0


@claim("mglru.foreign-shadow-is-ignored", role="rule", source=f"{PATCH}: lru_gen_refault")
def foreign_shadow_is_ignored(policy: Mglru, old: Page, new: Page, min_seq: U64) -> bool:
    """A refault counts if it is on the node and in the cgroup of the eviction, and only then."""
    shadow = policy.lru_gen_eviction(Config(), old, BLANK, min_seq).shadow
    refault = policy.lru_gen_refault(Config(), new, shadow, min_seq, False)
    is_own = old.node == new.node and old.memcg == new.memcg
    return refault.counted == is_own and refault.charge.pages == (new.nr_pages if is_own else 0)


@claim(
    "mglru.stalls-restore-workingset",
    role="rule",
    source=f"{PATCH}: the comment in lru_gen_refault",
)
def stalls_restore_workingset(policy: Mglru, accesses: U64, tiers: TierCount, fault: bool) -> bool:
    """A prompt refault restores workingset exactly if it is a non-sequential fault or the page
    had been accessed more often than the tiers can tell.
    """
    config = Config(tiers)
    flags = after_accesses(policy, config, accesses)
    refault = returns(policy, config, flags, 0, 0, fault)
    is_stall = fault or accesses > 1 << (tiers - 2)
    return refault.restored == is_stall and refault.flags.workingset == is_stall


@claim("mglru.every-refault-is-counted", role="rule", source=ACCOUNTING_FIX, fails_on=(Mglru,))
def every_refault_is_counted(policy: Mglru, flags: Flags, min_seq: U64, later: U64) -> bool:
    """With 4 tiers, the refault statistic counts every page read back over its own shadow."""
    assume_usage_fits(flags, Config())
    return returns(policy, Config(), flags, min_seq, later).counted
