"""What may be called proved: induction, vacuity, limits, and the exported queries."""

import re
import sys

import pytest
import z3

from mmproof.engines.job import Fault, Verdict
from mmproof.engines.runner import run_jobs


def function(body, promise="policy.size(x) == 0"):
    return f"""
class Toy(Policy):
    name = "toy@1"
    def size(self, x):
        {body}

@claim("toy.promise")
def promise(policy: Toy, x: U64) -> bool:
    return {promise}
"""


def counter(following, promise, *lemmas, first="0", count="U64"):
    """A number that the policy changes at each step."""
    offered = "".join(
        f"@lemma(Counter)\ndef lemma{n}(policy: Toy, settings, state):\n    return {text}\n"
        for n, text in enumerate(lemmas)
    )
    return f"""
class Toy(Policy):
    name = "toy@1"
    def following(self, n):
        return {following}

class Settings(NamedTuple):
    limit: U64

class State(NamedTuple):
    n: {count}

class Counter(Model):
    settings_type = Settings
    def initial(self):
        return State({first})
    @action
    def tick(self, state):
        return Outcome(State(self.policy.following(state.n)))

@always("toy.promise", Counter)
def promise(policy: Toy, step) -> bool:
    return {promise}

{offered}"""


EVEN = "state.n % 2 == 0"
TWOS = "u64(n + 2)", "step.after.n != 101"
ONES = "u64(n + 1)", "step.after.n != 101"


def test_a_lemma_makes_a_true_claim_inductive(toys):
    finding = toys.check(counter(*TWOS, EVEN))
    assert finding.verdict is Verdict.PROVED
    assert finding.bounds.endswith("lemmas: lemma0")


def test_a_true_claim_that_is_not_inductive_is_unknown_with_the_depth(toys):
    finding = toys.check(counter(*TWOS))
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds == "not inductive over tick; no failure in runs of up to 4 steps"


@pytest.mark.parametrize(
    "lemmas",
    [
        ["False"],
        ["state.n < 50"],
        ["state.n > 200 and state.n < 2**64"],
        ["state.n < 50", "state.n < 49"],
        ["assume(state.n < 50) or True"],
        # These are true of the plain first state, but cannot be run on a symbolic one.
        ["int(state.n) >= 0"],
        ["int.bit_length(state.n) >= 0"],
        ["state.n.real >= 0"],
    ],
    ids=" & ".join,
)
def test_a_lemma_that_is_not_shown_is_dropped_and_proves_nothing(lemmas, toys):
    finding = toys.check(counter(*ONES, *lemmas))
    assert finding.verdict is Verdict.UNKNOWN
    assert "lost: lemma0" in finding.bounds


def test_a_lemma_must_hold_at_the_start_for_all_settings(toys):
    finding = toys.check(counter(*TWOS, EVEN, first="1 if self.settings.limit == 48611 else 0"))
    assert finding.verdict is Verdict.UNKNOWN
    assert "lost: lemma0" in finding.bounds


def test_a_false_lemma_does_not_cost_the_others(toys):
    finding = toys.check(counter(*TWOS, "state.n < 50", EVEN))
    assert finding.verdict is Verdict.PROVED
    assert finding.bounds.endswith("lemmas: lemma1")


@pytest.mark.parametrize(("following", "first"), [("n + 1", "0"), ("n", "51"), ("n - 1", "9")])
def test_a_state_that_escapes_its_range_is_not_proved(following, first, toys):
    count = "Annotated[int, Range(0, 50)]"
    finding = toys.check(counter(following, "step.before.n < 99", first=first, count=count))
    assert finding.verdict is Verdict.UNKNOWN
    assert "may leave its declared ranges" in finding.bounds


def test_a_state_that_changes_its_shape_is_not_proved(toys):
    finding = toys.check(counter("None if n == 50 else u64(n + 1)", "step.before.n is not None"))
    assert finding.verdict is Verdict.UNKNOWN


def test_an_arbitrary_set_of_pages_is_not_taken_to_be_empty(toys):
    grows = "n | span(u64(n.last(0) + 1), u64(n.last(0) + 1) + 1)"
    pages = {"first": "no_pages()", "count": "PageSet"}
    assert toys.check(counter(grows, "50 not in step.after.n", **pages)).verdict is Verdict.UNKNOWN
    kept = toys.check(counter(grows, "step.before.n <= step.after.n", **pages))
    assert kept.verdict is Verdict.PROVED


@pytest.mark.parametrize(
    "source",
    [
        function("return 0", "assume(x > 5 and x < 3) or True"),
        counter("u64(n + 2)", "assume(step.before.n == 1) or False", EVEN),
        counter("n", "True").replace("return Outcome", "assume(False)\n        return Outcome"),
    ],
    ids=["function", "step", "no action"],
)
def test_assumptions_that_nothing_meets_are_an_error(source, toys):
    finding = toys.check(source)
    assert (finding.verdict, finding.fault) == (Verdict.UNKNOWN, Fault.VACUOUS)


def test_an_exception_is_a_counterexample(toys):
    finding = toys.check(function("return 0 // (x - 48611)"))
    assert (finding.verdict, finding.trace.arguments) == (Verdict.REFUTED, (48611,))
    assert toys.check(counter("u64(n + 1) + 0 // (n - 2)", "True")).verdict is Verdict.REFUTED


def test_an_exception_beyond_the_search_prevents_a_proof(toys):
    finding = toys.check(counter("u64(n + 1) + 0 // (n - 50)", "True"))
    assert finding.verdict is Verdict.UNKNOWN
    assert "ZeroDivisionError may be raised" in finding.bounds


@pytest.mark.slow
@pytest.mark.parametrize("loop", ["while x != 7: x = x - 2", "while x == 7: pass"])
def test_a_loop_that_may_not_end_is_unknown(loop, toys):
    finding = toys.check(function(f"{loop}  # here\n        return 0"))
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds.startswith(f"{toys.marked()} a loop may run past")


def test_recursion_that_may_not_end_is_not_proved(toys):
    finding = toys.check(function("return 0 if x == 0 else self.size(x - 1)"))
    assert finding.verdict is not Verdict.PROVED


def test_a_loop_that_tests_nothing_is_stopped_from_outside(toys):
    (result,) = run_jobs(toys.jobs(toys.load(function("while True: pass")), timeout=0.3))
    assert result.finding.verdict is Verdict.UNKNOWN


def test_a_time_out_is_unknown(toys):
    # To settle this, the solver would have to factor a 63-bit number.
    factors = "(x >> 32) * (x & 0xFFFFFFFF) == 2147483659 * 4294967291 + 2**32 * 6"
    finding = toys.check(function(f"return {factors}"), timeout=0.05)
    assert (finding.verdict, finding.bounds) == (Verdict.UNKNOWN, "the solver ran out of time")


@pytest.mark.parametrize("body", ["return min(x, 0)", "return x", "return int(x)", "return [x]"])
def test_checked_code_is_plain_again_afterwards(body, toys):
    module = toys.load(function(body))
    before = dict(vars(module)), dict(vars(module.Toy)), sys.getrecursionlimit()
    toys.recheck(module)
    assert vars(module).keys() == before[0].keys()
    assert all(vars(module)[name] is value for name, value in before[0].items())
    assert vars(module.Toy)["size"] is before[1]["size"]
    assert sys.getrecursionlimit() == before[2]


def test_each_exported_query_has_its_own_file_and_its_stated_status(toys, tmp_path):
    folder = tmp_path / "queries"
    folder.mkdir()
    finding = toys.check(counter(*TWOS, "state.n != 101", EVEN), smt2=folder)
    assert finding.verdict is Verdict.PROVED
    stated = {}
    for path in folder.iterdir():
        stated[path.stem] = re.search(r":status (\w+)", path.read_text())[1]
        solver = z3.Solver()
        solver.from_file(str(path))
        assert str(solver.check()) == stated[path.stem]
    # The first lemma fails alone, and holds once the second is known.
    assert stated["toy@1.Counter-lemma0-tick-0"] == "sat"
    assert stated["toy@1.Counter-lemma0-tick-0+2"] == "unsat"
