"""Exhaustive search, on models small enough to count on paper and then on readahead's."""

from typing import Annotated, NamedTuple

import pytest

from mmproof.cint import Range
from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.language import Expected, always, assume, eventually
from mmproof.claims.model import Model, Outcome, action
from mmproof.claims.readahead.models import AnyUse
from mmproof.claims.readahead.streams import OneStream, QuietStream, ThrashedStream, TwoStreams
from mmproof.engines import graph
from mmproof.engines.explore import check
from mmproof.engines.job import Engine, Fault, Job, Options, Verdict
from mmproof.engines.plan import plan
from mmproof.policies.base import Policy
from mmproof.traces.replay import Ending, replay


class Settings(NamedTuple):
    flag: bool = False


class Place(NamedTuple):
    at: Annotated[int, Range(0, 9)]


def maze(**doors):
    """A model that starts at place 0. Each action maps the places where it is enabled to others."""

    def door(targets):
        def go(self, state):
            assume(state.at in targets)
            return Outcome(Place(int(targets[state.at])))

        return action(go)

    def initial(self):
        assume(not self.settings.flag)
        return Place(0)

    members = {name: door(targets) for name, targets in doors.items()}
    return type("Maze", (Model,), {"settings_type": Settings, "initial": initial, **members})


def explore(claim):
    (finding,) = check(Job(Engine.EXPLORE, Policy, (claim,), Catalog([])))
    return finding


def safety(model, holds):
    return explore(always("toy.safe", model)(lambda _, step: holds(step)))


def leaves(places, model, fair=()):
    """Does every run that takes each action in `fair` again and again get out of `places`?"""
    conditions = tuple(lambda step, name=name: step.action.name == name for name in fair)

    def waits(_, step):
        return ("walker",) if {step.before.at, step.after.at} <= places else ()

    return explore(eventually("toy.live", model, fair=conditions)(waits))


def names(finding):
    assert finding.verdict is Verdict.REFUTED
    assert replay(finding.trace).ending is Ending.FAILS
    return [move.action.name for move in finding.trace.moves]


def test_a_pass_is_bounded_and_counts_the_graph():
    finding = safety(maze(on={0: 1, 1: 2}, back={1: 0, 2: 0}), lambda step: step.after.at < 3)
    assert finding.verdict is Verdict.BOUNDED
    assert finding.bounds.startswith("all 3 states, 4 steps")


def test_the_counterexample_is_a_shortest_one():
    # No move can be dropped from the long way round, so the shrinker would not find the short one.
    model = maze(a={0: 1}, b={1: 2}, c={2: 3}, d={3: 9}, side={0: 5}, cut={5: 9})
    assert names(safety(model, lambda step: step.after.at != 9)) == ["side", "cut"]


def test_a_step_into_a_known_state_is_judged():
    model = maze(on={0: 1}, back={1: 0})
    assert names(safety(model, lambda step: step.after.at != 0)) == ["on", "back"]


def test_a_cycle_is_a_lasso():
    finding = leaves({1, 2}, maze(enter={0: 1}, there={1: 2}, back={2: 1}, out={2: 0}))
    assert (names(finding), finding.trace.loop) == (["enter", "there", "back"], 1)


def test_a_self_loop_is_a_cycle():
    finding = leaves({0}, maze(stay={0: 0, 1: 1}, out={0: 1}))
    assert (names(finding), finding.trace.loop) == (["stay"], 0)


def test_an_unfair_cycle_does_not_count():
    model = maze(stay={0: 0}, work={0: 1, 1: 1})
    assert leaves({0}, model, fair=["work"]).verdict is Verdict.BOUNDED


def test_a_fair_cycle_meets_every_condition():
    model = maze(stay={0: 0}, left={0: 1}, right={0: 1}, back={1: 0})
    finding = leaves({0, 1}, model, fair=["left", "right"])
    assert sorted(names(finding)) == ["back", "back", "left", "right"]


def test_conditions_met_on_separate_cycles_make_no_fair_one():
    model = maze(left={0: 0, 2: 2}, on={0: 1, 1: 2}, right={1: 1, 2: 2})
    assert leaves({0, 1}, model, fair=["left", "right"]).verdict is Verdict.BOUNDED


def test_waiters_that_take_turns_do_not_wait_for_ever():
    claim = eventually("toy.turns", maze(swap={0: 1, 1: 0}))(lambda _, step: (step.before.at,))
    assert explore(claim).verdict is Verdict.BOUNDED


def test_a_dead_end_is_no_pass():
    finding = leaves({0, 1}, maze(on={0: 1}))
    assert finding.verdict is Verdict.UNKNOWN
    assert "no next step" in finding.bounds


@pytest.mark.parametrize(
    "search",
    [
        lambda: safety(maze(stay={0: 0}), lambda step: assume(False)),
        lambda: safety(maze(never={}), lambda step: False),
        lambda: leaves({5}, maze(stay={0: 0})),
        lambda: leaves({0, 1}, maze(once={0: 1}, stay={1: 1}), fair=["once"]),
        lambda: leaves({1}, maze(work={0: 0}, trap={0: 1, 1: 1}), fair=["work"]),
    ],
    ids=["unmet", "no steps", "nothing waits", "no fair run", "no fair run waits"],
)
def test_vacuity_is_a_fault(search):
    finding = search()
    assert (finding.verdict, finding.fault) == (Verdict.UNKNOWN, Fault.VACUOUS)


def test_a_crash_of_the_model_breaks_any_claim():
    model = maze(on={0: 1}, boom={1: "nowhere"})
    for finding in (safety(model, lambda step: True), leaves({5}, model)):
        assert names(finding) == ["on", "boom"]
        assert "ValueError" in replay(finding.trace).reason


def test_a_crash_of_the_claim_breaks_it():
    assert names(safety(maze(on={0: 1, 1: 0}), lambda step: 1 / step.after.at > 0)) == ["on", "on"]


def test_too_large_an_instance_is_unknown(monkeypatch):
    monkeypatch.setattr(graph, "MAX_STATES", 2)
    finding = safety(maze(on={0: 1, 1: 2, 2: 3}), lambda step: True)
    assert (finding.verdict, finding.fault) == (Verdict.UNKNOWN, None)


STATES = {
    ("readahead@2007", AnyUse): 3_835,
    ("readahead@2007", OneStream): 5_548,
    ("readahead@2007", QuietStream): 950,
    ("readahead@2007", ThrashedStream): 424,
    ("readahead@2007", TwoStreams): 480,
    ("readahead@legacy", AnyUse): 2_658,
    ("readahead@legacy", OneStream): 3_638,
    ("readahead@legacy", ThrashedStream): 915,
    ("readahead@legacy", TwoStreams): 3_647,
}
"""A change here means that a model, a harness or a policy has changed."""


@pytest.mark.slow
@pytest.mark.parametrize(("policy", "model"), STATES)
def test_readahead_comes_out_as_expected(policy, model):
    jobs = plan(built_in(), built_in().select([policy]), Options(), [Engine.EXPLORE])
    (job,) = (job for job in jobs if job.model is model)
    for finding in check(job):
        fails = finding.claim.expected(job.policy) is Expected.FAILS
        assert finding.verdict is (Verdict.REFUTED if fails else Verdict.BOUNDED), finding.claim.id
        assert finding.bounds.startswith(f"all {STATES[policy, model]:,} states")
