"""Python's bit operators as terms. Where it can, each becomes arithmetic, which solves faster."""

from collections.abc import Callable
from functools import cache

from mmproof.engines.z3.arithmetic import (
    ZERO,
    absolute,
    add,
    at_most,
    each_case,
    floor_divide,
    is_table,
    maximum,
    minimum,
    modulo,
    multiply,
    subtract,
)
from mmproof.engines.z3.terms import Op, Sort, Term, choice, constant, node

LONGEST_SHIFT = 128
_SHORT_TABLE = 5


def width(term: Term) -> int:
    """The bits that hold each value of a term in two's complement."""
    return max(term.high, ~term.low, 0).bit_length() + 1


@cache
def _trailing_zeros(term: Term) -> int:
    """How many low bits are known to be clear."""
    if term.is_constant:
        return (term.low & -term.low).bit_length() - 1 if term.low else LONGEST_SHIFT
    if term.op is Op.MULTIPLY:
        return sum(map(_trailing_zeros, term.operands))
    if term.op in (Op.ADD, Op.SUBTRACT, Op.IF):
        return min(map(_trailing_zeros, term.operands[-2:]))
    return 0


def _masked(term: Term, mask: int) -> Term:
    """Each run of set bits in the mask selects one field."""
    if mask == 0:
        return ZERO
    lowest = mask & -mask
    above = (mask + lowest) & ~mask
    shifted = floor_divide(term, constant(lowest))
    # A negative mask ends in a run that goes on for ever.
    field = modulo(shifted, constant(above // lowest)) if above else shifted
    return add(multiply(field, constant(lowest)), _masked(term, mask & (mask + lowest)))


@cache
def bit_and(left: Term, right: Term) -> Term:
    for term, mask in ((left, right), (right, left)):
        if mask.is_constant:
            return _masked(term, mask.low)
    for term, mask in ((left, right), (right, left)):
        if term.low >= 0 and term.high.bit_length() <= _trailing_zeros(mask):
            return ZERO
        if is_table(mask):
            return each_case(mask, lambda case, term=term: _masked(term, case.low))  # type: ignore[misc]
    limits = [term.high for term in (left, right) if term.low >= 0]
    half = 1 << max(width(left), width(right)) - 1
    low, high = (0, min(limits)) if limits else (-half, half - 1)
    return node(Sort.INTEGER, Op.BIT_AND, (left, right), low, high)


def bit_or(left: Term, right: Term) -> Term:
    return _narrowed(subtract(add(left, right), bit_and(left, right)), left, right)


def bit_xor(left: Term, right: Term) -> Term:
    common = multiply(bit_and(left, right), constant(2))
    return _narrowed(subtract(add(left, right), common), left, right)


def _narrowed(result: Term, left: Term, right: Term) -> Term:
    """The same value, with an interval that shows it has no bits above its operands'."""
    if left.low < 0 or right.low < 0:
        return result
    return modulo(result, constant(1 << max(left.high, right.high).bit_length()))


def _table(first: int, last: int, up_to: Callable[[int], Term]) -> Term:
    """The least n from `first` to `last` for which `up_to(n)` holds, or else `last`."""
    if first == last:
        return constant(first)
    middle = (first + last) // 2
    return choice(up_to(middle), _table(first, middle, up_to), _table(middle + 1, last, up_to))


@cache
def _power_of_two(exponent: Term, limit: int) -> Term:
    """Two to the exponent, once that is clamped to the range from 0 to `limit`."""
    if exponent.op is Op.BIT_LENGTH:
        exponent = exponent.operands[1]
    clamped = minimum(maximum(exponent, ZERO), constant(limit))
    if not is_table(clamped):
        clamped = _table(clamped.low, clamped.high, lambda n: at_most(exponent, constant(n)))
    return each_case(clamped, lambda case: constant(1 << min(max(case.low, 0), limit)))


def shift_left(term: Term, amount: Term) -> Term:
    """For an amount from 0 to `LONGEST_SHIFT`."""
    if term.is_constant and amount.op is Op.BIT_LENGTH:
        # The idiom for rounding up to a power of two. As a table it would swamp the formula.
        bounds = 1 << amount.low, 1 << amount.high
        return multiply(term, node(Sort.INTEGER, Op.NEXT_POWER, amount.operands[:1], *bounds))
    return multiply(term, _power_of_two(amount, LONGEST_SHIFT))


def shift_right(term: Term, amount: Term) -> Term:
    """For an amount that is not negative. Past the term's width, more makes no difference."""
    return floor_divide(term, _power_of_two(amount, width(term)))


@cache
def bit_length(term: Term) -> Term:
    if is_table(term):
        return each_case(term, lambda case: constant(case.low.bit_length()))
    size = absolute(term)
    shortest, longest = size.low.bit_length(), size.high.bit_length()
    table = _table(shortest, longest, lambda n: at_most(size, constant((1 << n) - 1)))
    if table.cases <= _SHORT_TABLE:
        return table
    return node(Sort.INTEGER, Op.BIT_LENGTH, (size, table), shortest, longest)
