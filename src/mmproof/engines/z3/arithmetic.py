"""Python's integer operators as terms, each with the interval of its result."""

from collections.abc import Callable
from functools import cache

from mmproof.engines.z3.terms import FALSE, TRUE, Op, Sort, Term, choice, constant, node

ZERO, ONE = constant(0), constant(1)

_MOST_CASES = 300


def is_table(term: Term) -> bool:
    """Whether the term is a choice among a manageable number of constants."""
    return 1 < term.cases <= _MOST_CASES


def each_case(table: Term, function: Callable[[Term], Term]) -> Term:
    """Apply a function to each constant of a table. This keeps `x * (2 if c else 4)` linear."""
    if table.is_constant:
        return function(table)
    condition, then, otherwise = table.operands
    return choice(condition, each_case(then, function), each_case(otherwise, function))


def search(first: int, last: int, up_to: Callable[[int], Term]) -> Term:
    """A table of the least n from `first` to `last` for which `up_to(n)` holds, or else `last`."""
    if first == last:
        return constant(first)
    middle = (first + last) // 2
    return choice(up_to(middle), search(first, middle, up_to), search(middle + 1, last, up_to))


@cache
def as_table(term: Term) -> Term:
    """The same value as a table, if it is made of powers of two and constants. Else the term."""
    if term.cases or term.sort is not Sort.INTEGER:
        return term
    if term.op is Op.NEXT_POWER:
        first, last = term.low.bit_length() - 1, term.high.bit_length() - 1
        exponent = search(first, last, lambda n: at_most(term, constant(1 << n)))
        return each_case(exponent, lambda case: constant(1 << case.low))
    if term.op is Op.IF:
        condition, then, otherwise = term.operands
        made = choice(condition, as_table(then), as_table(otherwise))
    elif term.op in _OPERATORS and any(each.is_constant for each in term.operands):
        operands = [as_table(each) for each in term.operands]
        made = _OPERATORS[term.op](*operands) if all(each.cases for each in operands) else term
    else:
        return term
    return made if is_table(made) else term


def _folded(operator: Callable[[Term, Term], Term], left: Term, right: Term) -> Term | None:
    """The operator carried into a table, if the other operand is a constant."""
    if is_table(left) and right.is_constant:
        return each_case(left, lambda case: operator(case, right))
    if is_table(right) and left.is_constant:
        return each_case(right, lambda case: operator(left, case))
    return None


@cache
def at_most(left: Term, right: Term) -> Term:
    if left is right or left.high <= right.low:
        return TRUE
    if left.low > right.high:
        return FALSE
    return _folded(at_most, left, right) or node(Sort.BOOLEAN, Op.AT_MOST, (left, right))


@cache
def equal(left: Term, right: Term) -> Term:
    if left is right:
        return TRUE
    if left.high < right.low or right.high < left.low:
        return FALSE
    return _folded(equal, left, right) or node(Sort.BOOLEAN, Op.EQUAL, (left, right))


def minimum(left: Term, right: Term) -> Term:
    return choice(at_most(left, right), left, right)


def maximum(left: Term, right: Term) -> Term:
    return choice(at_most(left, right), right, left)


def absolute(term: Term) -> Term:
    return maximum(maximum(term, subtract(ZERO, term)), ZERO) if term.low < 0 else term


@cache
def add(left: Term, right: Term) -> Term:
    if ZERO in (left, right):
        return right if left is ZERO else left
    return _folded(add, left, right) or node(
        Sort.INTEGER, Op.ADD, (left, right), left.low + right.low, left.high + right.high
    )


@cache
def subtract(left: Term, right: Term) -> Term:
    if right is ZERO or left is right:
        return left if right is ZERO else ZERO
    if left.op is Op.ADD and right in left.operands:
        return left.operands[1 - left.operands.index(right)]
    whole = left.operands[0] if left.op is Op.SUBTRACT else ZERO
    if whole.op is Op.ADD and right in whole.operands:
        # C finds a size as `round_down(start + size, n) - start`, which is no larger than it was.
        return subtract(subtract(whole, right), left.operands[1])
    if right.op is Op.SUBTRACT and right.operands[0] is left:
        return right.operands[1]
    return _folded(subtract, left, right) or node(
        Sort.INTEGER, Op.SUBTRACT, (left, right), left.low - right.high, left.high - right.low
    )


@cache
def multiply(left: Term, right: Term) -> Term:
    if ONE in (left, right):
        return right if left is ONE else left
    for table, other in ((right, left), (left, right)):
        if is_table(table):
            return each_case(table, lambda case, other=other: multiply(other, case))  # type: ignore[misc]
    corners = [a * b for a in (left.low, left.high) for b in (right.low, right.high)]
    return node(Sort.INTEGER, Op.MULTIPLY, (left, right), min(corners), max(corners))


def _nonzero(divisor: Term) -> Term:
    """Python raises on zero, so any stand-in will do. With one, the term is always defined."""
    if divisor.low >= 0:
        return maximum(divisor, ONE)
    return choice(equal(divisor, ZERO), ONE, divisor)


@cache
def floor_divide(dividend: Term, divisor: Term) -> Term:
    if is_table(table := as_table(divisor)):
        return each_case(table, lambda case: floor_divide(dividend, case))
    divisor = _nonzero(divisor)
    if divisor is ONE:
        return dividend
    # The quotient is extreme at the ends of each interval, or where the divisor is nearest zero.
    ends = {divisor.low, divisor.high, -1, 1} - {0}
    divisors = [end for end in ends if divisor.low <= end <= divisor.high]
    corners = [a // b for a in (dividend.low, dividend.high) for b in divisors]
    return _folded(floor_divide, dividend, divisor) or node(
        Sort.INTEGER, Op.FLOOR_DIVIDE, (dividend, divisor), min(corners), max(corners)
    )


@cache
def modulo(dividend: Term, divisor: Term) -> Term:
    if is_table(table := as_table(divisor)):
        return each_case(table, lambda case: modulo(dividend, case))
    divisor = _nonzero(divisor)
    if divisor.is_constant and dividend.low // divisor.low == dividend.high // divisor.low:
        return subtract(dividend, constant(dividend.low // divisor.low * divisor.low))
    low, high = min(divisor.low + 1, 0), max(divisor.high - 1, 0)
    if dividend.low >= 0:
        high = min(high, dividend.high)
    return _folded(modulo, dividend, divisor) or node(
        Sort.INTEGER, Op.MODULO, (dividend, divisor), low, high
    )


_OPERATORS: dict[Op, Callable[[Term, Term], Term]] = {
    Op.ADD: add,
    Op.SUBTRACT: subtract,
    Op.MULTIPLY: multiply,
    Op.FLOOR_DIVIDE: floor_divide,
    Op.MODULO: modulo,
}
