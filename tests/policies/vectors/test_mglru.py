"""MGLRU protection against the compiled C of the patch. Every output field is compared."""

from fractions import Fraction

import pytest

from mmproof.policies.mglru.interface import (
    BLANK,
    Average,
    Config,
    Counters,
    Feedback,
    Flags,
    LruType,
    Page,
    Position,
)
from mmproof.policies.mglru.shadow import unpack_shadow
from mmproof.policies.mglru.v4 import Mglru

pytestmark = pytest.mark.vectors

POLICY = Mglru()


def config_of(tiers=4, gens=7, stat_gens=1):
    assert stat_gens in (1, gens)
    return Config(tiers, gens, full_stats=stat_gens > 1)


def feedback_of(state, kind):
    averages = map(Average, state["avg_refaulted"][kind], state["avg_total"][kind])
    slots = zip(state["refaulted"], state["evicted"], state["protected"], strict=True)
    history = (
        tuple(map(Counters, refaulted[kind], evicted[kind], [0, *protected[kind]]))
        for refaulted, evicted, protected in slots
    )
    return Feedback(state["min_seq"][kind], tuple(averages), tuple(history))


def state_of(types):
    def counters(name, first_tier=0):
        slots = zip(*(each.history for each in types), strict=True)
        return [[[getattr(it, name) for it in row[first_tier:]] for row in slot] for slot in slots]

    return {
        "min_seq": [each.min_seq for each in types],
        "avg_refaulted": [[it.refaulted for it in each.averages] for each in types],
        "avg_total": [[it.total for it in each.averages] for each in types],
        "refaulted": counters("refaulted"),
        "evicted": counters("evicted"),
        "protected": counters("protected", first_tier=1),
    }


def page_of(take):
    return Page(LruType(take("type")), take("nr_pages"), take("node"), take("memcg"))


def tier(config, take):
    return {"out": POLICY.lru_tier_from_usage(take("usage"))}


def inc_usage(config, take):
    after = POLICY.page_inc_usage(config, Flags(**take("page")), take("unevictable"))
    return {"after": after._asdict()}


def accesses(config, take):
    flags = BLANK
    for _ in range(take("n")):
        before, flags = flags, POLICY.page_inc_usage(config, flags)
        if flags == before:
            break
    charge = POLICY.lru_gen_eviction(config, Page(), flags, 0).charge
    return {"after": flags._asdict(), "tier": charge.tier}


def evict(config, take):
    flags = Flags(**take("page"))
    shadow, charge = POLICY.lru_gen_eviction(config, page_of(take), flags, take("min_seq"))
    return {"token": unpack_shadow(shadow).token, "shadow": shadow, "evicted": charge._asdict()}


def refault(config, take):
    outcome = POLICY.lru_gen_refault(
        config, page_of(take), take("shadow"), take("min_seq"), take("nonseq_fault")
    )
    assert outcome.counted == bool(outcome.charge.pages)
    assert outcome.flags == Flags(workingset=outcome.restored)
    refaulted = outcome.charge._asdict() if outcome.counted else None
    return {"refaulted": refaulted, "restored": outcome.restored}


def ctrl_err(config, take):
    sp, pv = Position(*take("sp")), Position(*take("pv"))
    sp_rate, pv_rate = (Fraction(each.refaulted, max(each.total, 1)) for each in (sp, pv))
    exact = pv.refaulted < config.min_refaults or pv_rate * sp.gain <= sp_rate * pv.gain
    return {"out": POLICY.positive_ctrl_err(config, sp, pv), "exact": exact}


def read_pos(config, take):
    feedback = feedback_of(take("state"), take("type"))
    return {"out": list(POLICY.read_controller_pos(config, feedback, take("tier"), take("gain")))}


def reset_pos(config, take):
    state, kind = take("state"), take("type")
    types = [feedback_of(state, each) for each in LruType]
    types[kind] = POLICY.reset_controller_pos(config, types[kind], take("gen"))
    return {"after": state_of(types)}


def select(config, take):
    state = take("state")
    types = [feedback_of(state, each) for each in LruType]
    choice = POLICY.get_type_to_scan(config._replace(swappiness=take("swappiness")), *types)
    by_type = [POLICY.get_tier_to_isolate(config, each) for each in types]
    return {"tier_by_type": by_type, **choice._asdict()}


FUNCTIONS = {
    each.__name__: each
    for each in (tier, inc_usage, accesses, evict, refault, ctrl_err, read_pos, reset_pos, select)
}


@pytest.mark.records("mglru.jsonl")
def test_mglru(records):
    for record in records:
        name, config = record.pop("id"), config_of(**record.pop("cfg", {}))
        got = FUNCTIONS[record.pop("fn")](config, record.pop)
        # Each input has been taken out, so what is left is every output.
        assert got == record, name
