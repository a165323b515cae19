"""What kernel code is made of: bit helpers, short loops, and a state with a field of its own."""

from textwrap import indent

import pytest

import mmproof
from mmproof import cint
from mmproof.engines.job import Verdict
from mmproof.engines.z3 import paths

TOY = """
from mmproof.cint import U32, ffs, fls, hweight, ilog2, is_power_of_2, order_base_2
from mmproof.cint import round_down, round_up, rounddown_pow_of_two, roundup_pow_of_two
class Toy(Policy):
    name = "toy@1"
@claim("toy.holds")
def holds(policy: Toy, x: U64, n: Annotated[int, Range(1, 2**16)]) -> bool:
"""
TRUE = [
    "return n % (1 << ffs(n) - 1) == 0 and n % (1 << ffs(n)) != 0",
    "return n >> fls(n) == 0 and n >> ilog2(n) == 1",
    "return n // 2 < rounddown_pow_of_two(n) <= n <= 1 << order_base_2(n)",
    "return is_power_of_2(n) == (n & (n - 1) == 0) == (hweight(n) == 1)",
    "unit = roundup_pow_of_two(n)\nreturn x - unit < round_down(x, unit) <= x",
    "unit = rounddown_pow_of_two(n)\nreturn x <= round_up(x, unit) < x + unit",
    "assume(is_power_of_2(n))\nreturn x - n < x & ~(n - 1) <= x",
    "k, m = 1, n\nwhile not m & 1:\n    k, m = k + 1, m >> 1\nreturn k == ffs(n)",
    "assume(x < 9)\nreturn sum(2 for _ in range(x)) == 2 * x",
]


@pytest.mark.parametrize("body", TRUE)
def test_an_idiom_is_proved(body, toys):
    assert toys.check(TOY + indent(body, "    ")).verdict is Verdict.PROVED


@pytest.mark.parametrize(
    "loop", ["for _ in range(x): pass", "while not x & 1: x >>= 1", "while x: x -= 1"]
)
def test_a_bound_that_does_not_hold_is_unknown(loop, toys):
    finding = toys.check(f"{TOY}    {loop}  # here\n    return True")
    assert finding.verdict is Verdict.UNKNOWN
    assert finding.bounds.startswith(f"{toys.marked()} a loop may run past")
    assert "`break`" in finding.bounds


def test_too_many_paths_name_their_function(toys, monkeypatch):
    monkeypatch.setattr(paths, "MOST_PATHS", 50)
    helper = "def bits(x):  # here\n    return sum(1 for i in range(9) if x >> i & 1)"
    finding = toys.check(helper, f"{TOY}    return bits(x) < 10")
    assert finding.bounds.startswith(f"{toys.marked()} a function has more paths")


def test_the_helpers_count_bits_as_the_kernels_do():
    values = (0, 1, 2, 3, 12, 2**63)
    assert [cint.ffs(each) for each in values] == [0, 1, 2, 1, 3, 64]
    assert [cint.fls(each) for each in values] == [0, 1, 2, 2, 4, 64]
    assert [cint.ilog2(each) for each in values] == [-1, 0, 1, 1, 3, 63]
    assert [cint.order_base_2(each) for each in values] == [0, 0, 1, 2, 4, 63]
    assert [cint.round_up(each, 4) for each in values] == [0, 4, 4, 4, 12, 2**63]


STATE = """
from typing import NamedTuple
from mmproof import U32, Range, always
from mmproof.claims.model import Model, Outcome, action
from mmproof.policies.readahead.ondemand import OnDemand
class Settings(NamedTuple):
    fast: bool
class State(NamedTuple):
    count: {kind}
class Counter(Model):
    settings_type = Settings
    def initial(self): return State(0)
    @action
    def tick(self, state): return Outcome(State(self.policy.after(state.count)))
class Mine(OnDemand):
    def after(self, count): return {after}
@always("readahead.mine", Counter)
def mine(policy: OnDemand, step): return {promise}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "after", "promise", "reason"),
    [
        ("int", "min(count + 1, 99)", "step.after.count > 0", None),
        ("int", "max(count - 1, -99)", "step.after.count >= -99", None),
        # Within the first guess, an unsigned word, this false promise would hold.
        ("int", "count + 1 if 0 <= count < 99 else -1", "step.before.count >= 0", "mine.py:16 ("),
        ("int", "count + 1", "True", "mine.py:9: the state may leave its declared ranges in count"),
        ("U32", "count + 1", "True", "mine.py:9: the state may leave its declared ranges in count"),
        ("str", "count", "True", "mine.py:9: the solver cannot range over count"),
    ],
)
def test_a_fields_range_is_guessed_and_then_proved(kind, after, promise, reason, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(STATE.format(kind=kind, after=after, promise=promise))
    (outcome,) = mmproof.check(path, "readahead.mine", engines=["z3"], jobs=1)
    finding = outcome.results[0].finding
    assert finding.verdict is (Verdict.UNKNOWN if reason else Verdict.PROVED)
    assert (reason or "by induction") in finding.bounds
