"""The searches reach the states that matter, and the claims notice broken policies."""

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Claim, Expected, Kind
from mmproof.claims.mglru.harness import WorkloadHarness
from mmproof.claims.mglru.model import Settings, Workload
from mmproof.claims.model import Action
from mmproof.engines.hypothesis import check
from mmproof.engines.job import Engine, Job, Verdict
from mmproof.machine.events import Evicted
from mmproof.machine.lru.mglru_events import Cause, Moved, Refaulted, Retired
from mmproof.policies.mglru.interface import BLANK, Sorting
from mmproof.policies.mglru.v4 import Mglru
from mmproof.traces.replay import replay


def moved(cause):
    return lambda step: any(event.cause == cause for event in step.each(Moved))


def refaulted(condition):
    return lambda step: any(condition(event.outcome) for event in step.each(Refaulted))


V4_CAUSES = (Cause.AGING, Cause.ACCESSED, Cause.PROTECTED, Cause.WRITEBACK, Cause.NO_ROOM)
WITNESSES = {
    **{cause.name: moved(cause) for cause in V4_CAUSES},
    "retiring": lambda step: step.each(Retired),
    "anonymous eviction": lambda step: any(event.page.file for event in step.each(Evicted)),
    "refault from an upper tier": refaulted(lambda it: it.charge.tier > 0),
    "old shadow": refaulted(lambda it: not it.charge.pages),
    "restoring refault": refaulted(lambda it: it.restored),
}


def never(name, happens):
    return Claim(name, Kind.ALWAYS, lambda _, step: not happens(step), Workload)


def test_random_runs_reach():
    claims = tuple(never(name, happens) for name, happens in WITNESSES.items())
    findings = list(check(Job(Engine.HYPOTHESIS, Mglru, claims, built_in())))
    assert [each.claim.id for each in findings if each.verdict != Verdict.REFUTED] == []
    # A witness that raised would be refuted too.
    assert [each.claim.id for each in findings if replay(each.trace).reason] == []


def run(policy, settings, *actions):
    model = Workload(policy, settings)
    state = model.initial()
    for name, *arguments in actions:
        step = model.step(state, Action(name, tuple(arguments)))
        state = step.after
        yield model, step


def test_exploration_reaches_protection():
    harness = WorkloadHarness()
    settings = next(each for each in harness.instances(Mglru, False) if each.file_pages == 2)
    reads = [("read", 0, 2), ("read", 1, 2)]
    steps = list(run(Mglru(), settings, *reads, ("reclaim", 1), reads[0], ("reclaim", 1)))
    assert all(step.action in list(harness.choices(model, step.before)) for model, step in steps)
    assert moved(Cause.PROTECTED)(steps[-1][1])


def broken(method, replacement):
    return type("Broken", (Mglru,), {"name": "", method: lambda _, *given: replacement(*given)})()


def protect_referenced(flags, *_):
    return Sorting.ISOLATE if flags == BLANK else Sorting.PROTECT


READ, TOUCH, RECLAIM = ("read", 0, 1), ("touch", 0, False), ("reclaim", 1)
FAULTS = {
    "faulted-page-survives-two-agings": (
        broken("lru_gen_is_active", lambda seq, max_seq: seq == max_seq),
        [TOUCH, RECLAIM],
    ),
    "used-page-survives-two-agings": (
        broken("vma_has_recency", lambda _: False),
        [READ, TOUCH, RECLAIM],
    ),
    "only-upper-tiers-are-protected": (broken("sort_page", protect_referenced), [READ, RECLAIM]),
    "generations-stay-in-bounds": (broken("must_retire", lambda *_: False), [("age",)]),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_broken_policy_breaks_the_claim(name):
    claim = next(claim for claim, _ in built_in().select([f"mglru.{name}"]))
    assert claim.expected(Mglru) is Expected.HOLDS
    faulty, actions = FAULTS[name]
    for policy, holds in ((Mglru(), True), (faulty, False)):
        *_, (_, step) = run(policy, Settings(1, gens=4), *actions)
        assert claim.function(policy, step) == holds
