"""Each operator of the symbolic values against Python's own, in both lowerings."""

from contextlib import suppress
from itertools import product

import pytest

from mmproof.engines.z3 import executor, pages
from mmproof.engines.z3.paths import Raised, cases_of
from mmproof.engines.z3.terms import flag, variable
from mmproof.engines.z3.value import integer, lift
from mmproof.machine import pageset

BINARY = ["+", "-", "*", "//", "%", "&", "|", "^", "<", "<=", "==", "!=", ">", ">="]
FORMS = [
    *(f"{{0}} {operator} {{1}}" for operator in BINARY),
    *("-{0}", "+{0}", "~(+{0})", "abs({0})", "not {0}", "bool({0})", "{0}.bit_length()"),
    *("min({0}, {1})", "max({0}, {1})", "max({0}, {1}, 3)", "{0} and {1}", "{0} or {1}"),
    *("divmod({0}, {1})[0]", "divmod({0}, {1})[1]", "{0} ** 0", "{0} ** 2", "{0} ** 3"),
    *("{0} << n", "{0} >> n", "{0} << 5", "{0} >> 5", "{0} >> 70", "2 ** abs(n)"),
    *("1 << {0}.bit_length()", "-3 << {0}.bit_length()", "{0} >> {1}.bit_length()"),
    *("{0} & 0xF0F", "{0} & -8", "{0} & (2**64 - 1)", "{0} << 4 | {1} & 15", "{0} + {1} - {0}"),
    *("~abs({0}) & ~abs({1})", "~abs({0}) ^ {1}"),
    *("{0} & -{0}", "{0} & ({0} - 1)", "{0} & (~(+{0}) + 1)", "{0} ^ ({0} - 1)", "{0} & (1 - {0})"),
    *("{0} & (-{0} & 255)", "{0} & (-{0} & 2**64 - 1)", "({0} & -{0}).bit_length()"),
    *("{0}.bit_count()", "{0} & ~((1 << n) - 1)", "{0} & (-(1 << n) & 2**64 - 1)", "{0} | 1 << n"),
    *("{0} & (1 << {1}.bit_length()) - 1", "{0} % (1 << {1}.bit_length())", "{0} - ({0} - {1})"),
    *("{0} // (2 << {1}.bit_length())", "1 << min(n, {0}.bit_length() - 1)", "{0} + {1} - n - {0}"),
    *("{0} >> max(n + 1, {1}.bit_length())", "{0} & 255 & (256 - (1 << (n & 7)))"),
]
OPERANDS = [("a", "b"), ("a", "K"), ("K", "b"), ("p", "q"), ("p", "b"), ("t", "b"), ("a", "t")]
EDGES = [0, 0, 1, 2, 3, 7, 8, 31, 32, 255, 256, 1000, 2**32, 2**63, 2**64 - 1, 2**64]
PLAIN = {"span": pageset.span, "no_pages": pageset.no_pages}
SYMBOLIC = {"span": pages.span, "no_pages": pages.no_pages, **executor._BUILTINS}


def number(dice, edges=EDGES):
    return dice.choice(edges) * dice.choice([1, 1, -1])


def operand(dice, name, edges=EDGES):
    return f"({number(dice, edges)})" if name == "K" else name


def compiled(expression, names):
    """`t` is a table: a choice among constants, made as a merged call would make it."""
    return eval(f"lambda a, b, n, p, q: (lambda t: {expression})(p * 9 - 3)", dict(names))


@pytest.fixture
def compare(dice, assert_agrees):
    def check(expression, edges=EDGES, lowered=True):
        ranges = [sorted([number(dice, edges), number(dice, edges)]) for _ in "ab"]
        ranges.append(sorted([dice.randint(-2, 9), dice.choice([3, 9, 70])]))
        symbols = [lift(variable(name, *ends)) for name, ends in zip("abn", ranges, strict=True)]
        symbols += [lift(flag("p")), lift(flag("q"))]
        plain, symbolic = compiled(expression, PLAIN), compiled(expression, SYMBOLIC)
        cases = cases_of(lambda: symbolic(*symbols))
        values = [
            [x for x in {low, high, -1, 0, 1, dice.randint(low, high)} if low <= x <= high]
            for low, high in ranges
        ]
        points = list(product(*values, [False, True], [False, True]))
        terms = [integer(result) for _, result in cases if not isinstance(result, Raised)]
        for point in dice.sample(points, min(len(points), 100)):
            with suppress(ZeroDivisionError, ValueError):
                value = plain(*point)
                assert terms[0].low <= value <= terms[0].high, (expression, ranges, point)
        if lowered:
            assert_agrees(cases, symbols, dice.choice(points), plain, (expression, ranges))

    return check


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_an_operator_means_what_pythons_does(form, compare, dice, effort):
    for _ in range(effort):
        # Intervals are cheap to check, and the solver is not.
        lowered = [OPERANDS[0], *dice.sample(OPERANDS[1:], 2)]
        for names in OPERANDS:
            expression = form.format(*(operand(dice, name) for name in names))
            compare(expression, lowered=names in lowered)


@pytest.mark.parametrize("value", [0, 1, 2, 3, 4, 5, 2**63 - 1, 2**63, 2**64 - 1])
def test_the_next_power_of_two_is_exact_at_its_edges(value, assert_agrees):
    def next_power(x):
        return 1 << x.bit_length()

    symbol = lift(variable("x", 0, 2**64 - 1))
    assert_agrees(cases_of(lambda: next_power(symbol)), [symbol], [value], next_power, "")


def nested(dice, depth):
    if depth == 0:
        return operand(dice, dice.choice("aabbnpqtK"), EDGES[:12])
    form = dice.choice([form for form in FORMS if "** 3" not in form])
    return f"({form.format(nested(dice, depth - 1), nested(dice, dice.randrange(depth)))})"


def test_nested_expressions_mean_what_pythons_do(compare, dice, effort):
    for _ in range(40 * effort):
        compare(nested(dice, 2), EDGES[:12])


def page_set(dice, depth):
    if depth == 0:
        ends = ["a", "b", "n", "t", "a + 1", "b + 3", "0", "5", "2**64"]
        stretch = f"span({dice.choice(ends)}, {dice.choice(ends)})"
        return "no_pages()" if dice.random() < 0.1 else stretch
    left, right = page_set(dice, depth - 1), page_set(dice, dice.randrange(depth))
    return f"({left} {dice.choice(['|', '|', '&', '-', '-', 'if q else'])} {right})"


@pytest.mark.parametrize(
    "form",
    [
        *("n in {0}", "a not in {0}", "bool({0})", "{0}.first(-7)", "{0}.last(b)"),
        *("{0} <= {1}", "{0} >= {1}", "{0} == {1}", "{0} != {1}", "{0}.last(0) + 1 in {1}"),
    ],
)
def test_a_set_of_pages_means_what_a_page_set_does(form, compare, dice, effort):
    for _ in range(8 * effort):
        compare(form.format(page_set(dice, 2), page_set(dice, 1)), [0, 1, 3, 8, 12, 2**64])
