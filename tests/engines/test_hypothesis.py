"""The random engine, on toy models and functions."""

import re
import subprocess
import sys
from typing import Annotated, NamedTuple

import pytest
from hypothesis import settings
from hypothesis.stateful import RuleBasedStateMachine

from mmproof.cint import U64, Range
from mmproof.claims.catalog import Catalog
from mmproof.claims.harness import Harness
from mmproof.claims.language import always, assume, claim
from mmproof.claims.model import Model, Outcome, action
from mmproof.engines.hypothesis import Budget, check, check_model, search
from mmproof.engines.hypothesis.machine import state_machine
from mmproof.engines.job import Engine, Fault, Job, Options, Verdict
from mmproof.policies.base import Policy
from mmproof.traces.replay import Ending, replay

Digit = Annotated[int, Range(0, 9)]


class Settings(NamedTuple):
    limit: Digit


class State(NamedTuple):
    total: U64 = 0
    left: Digit = 0


class Toy(Model):
    settings_type = Settings

    def initial(self):
        assume(self.settings.limit > 0)
        return State()


class Adder(Toy):
    """Adds a digit, one unit at a time."""

    def busy(self, state):
        return state.left > 0

    @action
    def add(self, state, amount: Digit):
        assume(not state.left)
        return Outcome(state._replace(left=amount))

    @action
    def resume(self, state):
        assume(state.left)
        return Outcome(State(state.total + 1, state.left - 1))

    @action
    def clear(self, state):
        return Outcome(state._replace(total=0))


def turn(number):
    def take(self, state):
        assume(state.total % 15 == number)
        return Outcome(State(state.total + 1))

    return action(take)


Relay = type("Relay", (Toy,), {f"turn_{number}": turn(number) for number in range(15)})


class Fragile(Toy):
    @action
    def count(self, state):
        return Outcome(State(state.total + 1, 0 // (2 - state.total)))


class Stillborn(Fragile):
    def initial(self):
        raise RuntimeError


class Misled(Adder):
    pass


class MisledHarness(Harness):
    model = Misled

    def random_action(self, model, state, name, dice):
        return dice.choose(())


def job_of(*claims, **options):
    catalog = Catalog([sys.modules[__name__]])
    return Job(Engine.HYPOTHESIS, Policy, claims, catalog, Options(**options))


def invariant(model, holds):
    return always("toy.invariant", model)(lambda _, step: holds(step))


def finding_of(promise, **options):
    (finding,) = check(job_of(promise, **options))
    return finding


def cases(finding):
    assert finding.verdict is Verdict.TESTED
    return int(finding.bounds.split()[0].replace(",", ""))


def test_there_is_a_rule_for_each_action():
    machine = state_machine(Adder, Policy, Harness(), observer=None)
    assert issubclass(machine, RuleBasedStateMachine)
    assert {rule.function.__name__ for rule in machine().rules} == {
        "do_add",
        "do_resume",
        "do_clear",
    }


@pytest.mark.slow
def test_each_claim_gets_its_own_verdict_in_order():
    claims = (
        invariant(Adder, lambda step: step.after.total < 12),
        invariant(Adder, lambda step: step.settings.limit > 0),
        invariant(Adder, lambda step: assume(False)),
    )
    broken, kept, unmet = findings = list(check(job_of(*claims)))
    assert tuple(finding.claim for finding in findings) == claims
    assert broken.verdict is Verdict.REFUTED
    assert sum(move.action.arguments[0] for move in broken.trace.moves) == 12
    assert cases(kept) > 500
    assert (unmet.verdict, unmet.fault) == (Verdict.UNKNOWN, Fault.VACUOUS)
    assert finding_of(claims[1]).bounds == kept.bounds


def test_only_steps_within_the_assumptions_are_counted():
    met = []

    def holds(step):
        assume(step.action.name == "clear")
        met.append(step)
        return True

    finding = finding_of(invariant(Adder, holds), seed=7)
    assert cases(finding) == len(met)
    assert finding.bounds.endswith("seed 7")


def test_an_action_can_fall_inside_another():
    finding = finding_of(invariant(Adder, lambda s: s.action.name != "clear" or not s.before.left))
    assert [move.action.name for move in finding.trace.moves] == ["add", "clear"]
    assert finding.trace.moves[0].pause_after is not None


def test_mostly_disabled_actions_lose_no_turn():
    finding = finding_of(invariant(Relay, lambda step: step.after.total < Harness.random_steps))
    assert len(finding.trace.moves) == Harness.random_steps


@pytest.mark.parametrize(("model", "moves"), [(Fragile, 3), (Stillborn, 0)])
def test_a_crash_is_a_counterexample(model, moves):
    finding = finding_of(invariant(model, lambda step: True))
    assert len(finding.trace.moves) == moves
    assert replay(finding.trace).reason.startswith("raised")


def test_a_faulty_harness_is_no_pass():
    finding = finding_of(invariant(Misled, lambda step: True))
    assert finding.verdict is Verdict.UNKNOWN
    assert "random_action raised ValueError" in finding.bounds


def test_the_budget_sets_the_number_and_length_of_runs():
    (finding,) = check_model(job_of(invariant(Relay, lambda step: True)), Budget(12, stretch=2))
    runs = int(re.search(r"in (\d+) random runs of up to 40 actions", finding.bounds)[1])
    assert 12 <= runs < 24
    assert cases(finding) > 12 * Harness.random_steps


def test_deep_asks_for_fifty_times_the_runs_and_longer_ones(monkeypatch):
    asked = []

    def one_run(machine, runs, steps, key, real=search.run_machine):
        asked.append((runs, steps))
        real(machine, 3, steps, key)

    monkeypatch.setattr(search, "run_machine", one_run)
    for deep in (False, True):
        finding_of(invariant(Relay, lambda step: True), deep=deep)
    profiles = [settings.get_profile(name) for name in ("quick", "deep")]
    for quick, deep in (asked, [(it.max_examples, it.stateful_step_count) for it in profiles]):
        assert deep[0] >= 50 * quick[0]
        assert deep[1] > quick[1]


@pytest.mark.parametrize(
    "is_trap",
    [
        lambda a, b: a == 2**64 - 1,
        lambda a, b: a == 2**63,
        lambda a, b: a == b > 2**20,
        lambda a, b: a + 1 == b > 2**20,
        lambda a, b: a > 2**20 and a.bit_count() == 1 and b < 9,
    ],
)
def test_function_claims_meet_edges_and_related_values(is_trap):
    @claim("toy.trap")
    def trap(policy: Policy, a: U64, b: U64):
        return not is_trap(a, b)

    finding = finding_of(trap)
    assert is_trap(*finding.trace.arguments)
    assert replay(finding.trace).ending is Ending.FAILS


def test_values_stay_in_their_domains_and_are_counted_once():
    seen = set()

    @claim("toy.ranges")
    def ranges(policy: Policy, a: Annotated[int, Range(-1000, 1000)], flag: bool):
        seen.add((a, flag))
        return -1000 <= a <= 1000 and type(flag) is bool

    assert cases(finding_of(ranges)) == len(seen)
    assert {(-1000, False), (-1000, True)} & seen


def test_a_function_claim_that_nothing_meets_is_no_pass():
    @claim("toy.unmet")
    def unmet(policy: Policy, number: Digit):
        assume(number > 9)

    finding = finding_of(unmet)
    assert (finding.verdict, finding.fault) == (Verdict.UNKNOWN, Fault.VACUOUS)


PROGRAM = """
import sys
{preamble}
from mmproof.claims.catalog import built_in
from mmproof.engines.job import Engine, Options
from mmproof.engines.plan import plan, run

chosen = ["readahead@2007", "readahead.windows-monotone", "readahead.ramp-up-never-shrinks"]
for job in plan(built_in(), built_in().select(chosen), Options(seed={seed}), [Engine.HYPOTHESIS]):
    print([finding.bounds.rpartition("seed")[0] for finding in run(job)])
"""


@pytest.mark.slow
def test_the_seed_alone_decides_and_no_file_is_written(tmp_path):
    (tmp_path / "literals.py").write_text(f"NUMBERS = {list(range(-300, 300))}")

    def output(seed, preamble=""):
        command = [sys.executable, "-B", "-c", PROGRAM.format(seed=seed, preamble=preamble)]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout

    assert output(1) == output(1, "import literals") != output(2)
    assert [path.name for path in tmp_path.iterdir()] == ["literals.py"]
