"""Promises about the refault feedback loop, for all arguments."""

from typing import Annotated, NamedTuple

from mmproof.cint import U64, Range
from mmproof.claims.language import assume, claim
from mmproof.claims.mglru.sources import CHANGELOG, PATCH
from mmproof.claims.mglru.tiers import is_in_base_tier
from mmproof.claims.versions import extends
from mmproof.policies.mglru.interface import (
    MAX_SWAPPINESS,
    Average,
    Config,
    Counters,
    Feedback,
    Flags,
    Gain,
    LruType,
    Position,
    Sorting,
    Swappiness,
)
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru

LIMIT = 303_700_049
"""The largest counter whose square, times a gain of 200, fits in 64 bits."""

COMMENT = f"{PATCH}: the comment in positive_ctrl_err"
LOOP = f"{PATCH}: the comment on the feedback loop"

Count = Annotated[int, Range(0, LIMIT)]
CountPastLimit = Annotated[int, Range(0, LIMIT + 1)]


class Reading(NamedTuple):
    refaulted: Count
    total: Count
    gain: Gain


class ReadingPastLimit(NamedTuple):
    refaulted: CountPastLimit
    total: CountPastLimit
    gain: Gain


class Rate(NamedTuple):
    refaulted: Count
    total: Count


class Tally(NamedTuple):
    refaulted: Count
    evicted: Count
    protected: Count


def is_exact(policy: Mglru, sp: Position, pv: Position) -> bool:
    no_higher = pv.refaulted * max(sp.total, 1) * sp.gain <= (
        sp.refaulted * max(pv.total, 1) * pv.gain
    )
    return policy.positive_ctrl_err(policy.default_config(), sp, pv) == (
        pv.refaulted < 32 or no_higher
    )


@claim("mglru.comparison-is-exact", role="rule", source=COMMENT)
def comparison_is_exact(policy: Mglru, sp: Reading, pv: Reading) -> bool:
    """With counters up to 303,700,049, eviction is allowed exactly if there are under 32 refaults
    or the weighted refault rate is no higher than the set point's.
    """
    return is_exact(policy, Position(*sp), Position(*pv))


@claim(
    "mglru.comparison-is-exact-past-limit",
    role="rule",
    source="The limit in mglru.comparison-is-exact is tight",
    fails_on=(Mglru,),
)
def comparison_is_exact_past_limit(
    policy: Mglru, sp: ReadingPastLimit, pv: ReadingPastLimit
) -> bool:
    """The comparison is still exact with counters up to 303,700,050."""
    return is_exact(policy, Position(*sp), Position(*pv))


def is_monotone(policy: Mglru, sp: Position, pv: Position) -> bool:
    """Steps of one refault add up to any larger step."""
    fewer = Position(max(pv.refaulted - 1, 0), pv.total, pv.gain)
    allowed = policy.positive_ctrl_err(policy.default_config(), sp, pv)
    return not allowed or policy.positive_ctrl_err(policy.default_config(), sp, fewer)


@claim("mglru.comparison-is-monotone", role="rule", source=COMMENT)
def comparison_is_monotone(policy: Mglru, sp: Reading, pv: Reading) -> bool:
    """With counters up to 303,700,049, one more refault never turns "protect" into "evict"."""
    return is_monotone(policy, Position(*sp), Position(*pv))


@claim(
    "mglru.comparison-is-monotone-past-limit",
    role="rule",
    source="The limit in mglru.comparison-is-monotone is tight",
    fails_on=(Mglru,),
)
def comparison_is_monotone_past_limit(
    policy: Mglru, sp: ReadingPastLimit, pv: ReadingPastLimit
) -> bool:
    """The comparison is still monotone with counters up to 303,700,050."""
    return is_monotone(policy, Position(*sp), Position(*pv))


def feedback_with(rates: tuple[Rate | Average, ...], min_seq: int = 0) -> Feedback:
    """The controller only ever looks at sums, so averages alone give every position."""
    averages = tuple(Average(*rate) for rate in rates)
    return Feedback(min_seq, averages, ((Counters(),) * len(rates),))


def is_protected(policy: Mglru, flags: Flags, highest_tier: int) -> bool:
    return policy.sort_page(flags, highest_tier, False) == Sorting.PROTECT


Averages = tuple[Average, Average, Average, Average]


@claim(
    "mglru.base-tier-is-never-protected",
    role="rule",
    source=CHANGELOG,
)
def base_tier_is_never_protected(
    policy: Mglru,
    flags: Flags,
    anon: Averages,
    file: Averages,
    swappiness: Swappiness,
    seqs: tuple[U64, U64],
) -> bool:
    """Whatever the counters hold, even if their products wrap, tier 0 of 4 is not protected."""
    assume(is_in_base_tier(flags), "The page is in tier 0.")
    config = Config(swappiness=swappiness)
    choice = policy.choose_victims(
        config, feedback_with(anon, seqs[0]), feedback_with(file, seqs[1])
    )
    return not is_protected(policy, flags, choice.tier)


def with_two_tiers(policy: Mglru, swappiness: int = 60) -> Config:
    return Config(2, swappiness=swappiness, min_refaults=policy.default_config().min_refaults)


def protects_upper_tier(policy: Mglru, base: Rate, upper: Rate) -> bool:
    highest_tier = policy.get_tier_to_isolate(with_two_tiers(policy), feedback_with((base, upper)))
    return is_protected(policy, Flags(referenced=True, workingset=True), highest_tier)


@claim("mglru.higher-rate-is-protected", role="rule", source=CHANGELOG, fails_on=(Mglru,))
def higher_rate_is_protected(policy: Mglru, base: Rate, upper: Rate) -> bool:
    """Of two tiers, the upper is protected if its refault rate is higher than the base tier's.
    The gains are the v3 series' 1 and 2.
    """
    assume(base.total > 0 and upper.total > 0, "Both tiers have a total above zero.")
    is_higher = upper.refaulted * base.total > base.refaulted * upper.total
    return not is_higher or protects_upper_tier(policy, base, upper)


@claim("mglru.twice-the-rate-is-protected", role="rule", source=f"The true form of {CHANGELOG}")
def twice_the_rate_is_protected(policy: Mglru, base: Rate, upper: Rate) -> bool:
    """Of two tiers, the upper is protected exactly if it has 32 refaults and over twice the base
    rate. The gains are the v3 series' 1 and 2.
    """
    assume(base.total > 0 and upper.total > 0, "Both tiers have a total above zero.")
    is_over_twice = upper.refaulted * base.total > 2 * base.refaulted * upper.total
    return protects_upper_tier(policy, base, upper) == (upper.refaulted >= 32 and is_over_twice)


@claim("mglru.older-type-goes-first", role="rule", source="Eviction in the v3 series")
def older_type_goes_first(
    policy: Mglru, anon_seq: U64, file_seq: U64, swappiness: Swappiness, anon: Rate, file: Rate
) -> bool:
    """Swappiness 0 spares anonymous pages. Otherwise the older type is evicted, and on a tie,
    file pages stay only at swappiness 200 or if they refault more for their weight.
    """
    choice = policy.choose_victims(
        with_two_tiers(policy, swappiness),
        feedback_with((anon, Average()), anon_seq),
        feedback_with((file, Average()), file_seq),
    )
    takes_file = choice.type == LruType.FILE
    if swappiness == 0 or anon_seq != file_seq:
        return takes_file == (swappiness == 0 or file_seq < anon_seq)
    if swappiness in (1, MAX_SWAPPINESS):
        return takes_file == (swappiness == 1)
    sp, pv = Position(*anon, swappiness), Position(*file, MAX_SWAPPINESS - swappiness)
    judge = Mglru612() if extends(policy, Mglru612) else Mglru()
    return takes_file == judge.positive_ctrl_err(judge.default_config(), sp, pv)


@claim("mglru.retiring-halves-the-past", role="rule", source=LOOP)
def retiring_halves_the_past(
    policy: Mglru, average: Rate, tally: Tally, min_seq: U64, full_stats: bool
) -> bool:
    """Opening a generation leaves a tier's position alone. Retiring the oldest then halves it,
    and nothing that an earlier generation left in the counters comes back. This is said of 2 tiers
    and 4 generations.
    """
    config = Config(tiers=2, gens=4, full_stats=full_stats)
    history = ((Counters(), Counters(*tally)),) * (4 if full_stats else 1)
    before = Feedback(min_seq, (Average(), Average(*average)), history)
    opened = policy.reset_controller_pos(config, before, (min_seq + 1) % 4)
    retired = policy.reset_controller_pos(config, opened, min_seq % 4)
    after = Feedback(min_seq + 1, retired.averages, retired.history)
    refaulted = average.refaulted + tally.refaulted
    total = average.total + tally.evicted + tally.protected
    is_kept = policy.read_controller_pos(config, opened, 1, 1) == (refaulted, total, 1)
    is_halved = policy.read_controller_pos(config, after, 1, 1) == (refaulted // 2, total // 2, 1)
    return is_kept and is_halved
