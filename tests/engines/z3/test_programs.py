"""Random programs in the subset give the same results run plainly and symbolically."""

import pytest

from mmproof.engines.z3.executor import Executor
from mmproof.engines.z3.terms import variable
from mmproof.engines.z3.value import lift

EXPRESSIONS = [
    *("{0} + {1}", "{0} - {1}", "{0} * 3", "{0} // 4", "{0} % 5", "{0} & 6", "9 // ({0} % 3)"),
    *("min({0}, {1})", "max({0}, {1})", "{0} < {1}", "{0} and {1}", "{0} if {1} else 2"),
    *("sum([{0} > 0, {1} > 0])", "{0} in (1, {1})", "({0}, 1) < ({1}, 2)"),
]
STATEMENTS = [
    "{name} = {value}",
    "{name} += {value}",
    "x, y = Pair(x, y)._replace(left={value})",
    "if {test}:\n    {name} = {value}\nelse:\n    x, y = y, x",
    "if {test}:\n    return Pair({value}, y)",
    "for i in range(2):\n    if {test}:\n        break\n    {name} += i + 1",
    "i = 0\nwhile i < 2 and {test}:\n    i += 1\n    {name} -= 3",
    "kept = [x]\nif {test}:\n    note(kept, {value})\ny = kept[-1] + len(kept)",
]
# These fork so often that they are run one at a time.
LOOPS = [
    "for i in range({name} % 3):\n    x += i + y",
    "for i in range(min(x, 2), max(y, -2), -2):\n    {name} += i",
    "for i in reversed(range(x > 0, y % 4)):\n    x = 2 * x + i",
    "x = len(range(0, y % 3 - 1, x % 3 - 1)) + bool(range(y)) + (1 in range(x % 2 + 1))",
    "i = abs({name}) + 1\nwhile not i & 1:\n    i >>= 1\ny = i",
]
CALLS = ["x, y = {helper}({value}, y)", "{name} = {helper}(y=x, x={value}).right"]
SHARED = """
class Pair(NamedTuple):
    left: int
    right: int

def note(kept, value):
    kept.append(value)
"""


def expression(dice):
    return f"({dice.choice(EXPRESSIONS).format(*dice.choices(['x', 'y', 'x', 'y', '2'], k=2))})"


def function(dice, number, forms=None):
    forms = forms or dice.choices(STATEMENTS, k=2) + dice.choices(CALLS, k=min(number, 1))
    lines = [f"def f{number}(x, y):"]
    for form in dice.sample(forms, len(forms)):
        parts = {"name": dice.choice("xy"), "value": expression(dice), "test": expression(dice)}
        text = form.format(helper=f"f{dice.randrange(max(number, 1))}", **parts)
        lines += [f"    {line}" for line in text.splitlines()]
    return "\n".join([*lines, "    return Pair(x, y)", ""])


@pytest.mark.parametrize("statement", LOOPS)
def test_a_loop_gives_the_same_results_either_way(statement, toys, dice, assert_agrees):
    symbols = [lift(variable(name, -20, 20)) for name in "xy"]
    program = toys.load(SHARED, function(dice, 0, [statement])).f0
    cases = Executor([program]).cases(program, *symbols)
    for reach in (1, 2, 3, 5, 20):
        point = [dice.randint(-reach, reach) for _ in symbols]
        assert_agrees(cases, symbols, point, program, toys.source)


def test_a_program_gives_the_same_results_either_way(toys, dice, effort, assert_agrees):
    symbols = [lift(variable(name, -20, 20)) for name in "xy"]
    for _ in range(12 * effort):
        program = toys.load(SHARED, *(function(dice, number) for number in range(3))).f2
        cases = Executor([program]).cases(program, *symbols)
        for reach in (2, 5, 20):
            point = [dice.randint(-reach, reach) for _ in symbols]
            assert_agrees(cases, symbols, point, program, toys.source)
