"""Python's bit operators as terms. Where it can, each becomes arithmetic, which solves faster."""

from functools import cache, reduce

from mmproof.engines.z3.arithmetic import (
    ONE,
    ZERO,
    absolute,
    add,
    as_table,
    at_most,
    each_case,
    equal,
    floor_divide,
    is_table,
    maximum,
    minimum,
    modulo,
    multiply,
    search,
    subtract,
)
from mmproof.engines.z3.terms import Op, Sort, Term, all_of, any_of, choice, constant, node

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


def _inverted(term: Term) -> Term:
    return subtract(constant(-1), term)


@cache
def lowest_bit(term: Term) -> Term:
    """`term & -term`, as a table."""
    found = ZERO
    for bit in reversed(range(width(term))):
        is_clear = equal(modulo(term, constant(2 << bit)), ZERO)
        found = choice(is_clear, found, constant(1 << bit))
    return found


def _offset_from(term: Term, other: Term) -> tuple[int, int] | None:
    """The sign and the constant for which `other` is `sign * term + constant`, if that shows."""
    if other is term:
        return 1, 0
    if other.op in (Op.ADD, Op.SUBTRACT):
        signs = (1, 1 if other.op is Op.ADD else -1)
        for inner, fixed in ((0, 1), (1, 0)):
            if other.operands[fixed].is_constant and (
                found := _offset_from(term, other.operands[inner])
            ):
                shift = signs[fixed] * other.operands[fixed].low
                return signs[inner] * found[0], signs[inner] * found[1] + shift
    return None


def _with_itself(term: Term, mask: Term) -> Term | None:
    """The idioms that mask a value with its own negative or predecessor, wrapped or not."""
    period = mask.operands[1] if mask.op is Op.MODULO else ZERO
    is_word = period.is_constant and period.low.bit_count() == 1
    if is_word and 0 <= term.low <= term.high < period.low:
        mask = mask.operands[0]
    match _offset_from(term, mask):
        case (1, 0):
            return term
        case (-1, 0):
            return lowest_bit(term)
        case (1, -1):
            cleared = subtract(term, lowest_bit(term))
            return maximum(cleared, ZERO) if term.low >= 0 else cleared
    return None


def _by_table(term: Term, mask: Term) -> Term:
    if mask.high < 0:
        # Rounding down takes off a remainder. One difference solves faster than many quotients.
        return subtract(term, _by_table(term, _inverted(mask)))
    if term.low >= 0 and mask.low >= 0:
        # A mask that was wrapped to a word has the same effect as the negative one that it was.
        span = 1 << mask.high.bit_length()
        if term.high < span <= 2 * mask.low:
            return _by_table(term, subtract(mask, constant(span)))
    return each_case(mask, lambda case: _masked(term, case.low))


@cache
def bit_and(left: Term, right: Term) -> Term:
    for term, mask in ((left, right), (right, left)):
        if mask.is_constant:
            return _masked(term, mask.low)
    for term, mask in ((left, right), (right, left)):
        if term.low >= 0 and term.high.bit_length() <= _trailing_zeros(mask):
            return ZERO
        if idiom := _with_itself(term, mask):
            return idiom
        if is_table(table := as_table(mask)):
            return _by_table(term, table)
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


def _is_at_most(term: Term, limit: int) -> Term:
    """`term <= limit`, asked of each part of a `min`, a `max` or a sum with a constant."""
    if not term.low <= limit < term.high:
        return at_most(term, constant(limit))
    if term.op is Op.IF and not term.cases:
        condition, then, otherwise = term.operands
        if condition.op is Op.AT_MOST and {then, otherwise} == set(condition.operands):
            either = any_of if then is condition.operands[0] else all_of
            return either(_is_at_most(then, limit), _is_at_most(otherwise, limit))
    if term.op in (Op.ADD, Op.SUBTRACT) and (step := term.operands[1]).is_constant:
        return _is_at_most(term.operands[0], limit + (-step.low if term.op is Op.ADD else step.low))
    if term.op is Op.BIT_LENGTH:
        return at_most(term.operands[0], constant((1 << limit) - 1))
    return at_most(term, constant(limit))


@cache
def _power_of_two(exponent: Term, limit: int) -> Term:
    """Two to the exponent, once that is clamped to the range from 0 to `limit`."""
    if exponent.op is Op.BIT_LENGTH:
        exponent = exponent.operands[1]
    clamped = minimum(maximum(exponent, ZERO), constant(limit))
    if not is_table(clamped):
        clamped = search(clamped.low, clamped.high, lambda n: _is_at_most(exponent, n))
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
    table = search(shortest, longest, lambda n: at_most(size, constant((1 << n) - 1)))
    if table.cases <= _SHORT_TABLE:
        return table
    return node(Sort.INTEGER, Op.BIT_LENGTH, (size, table), shortest, longest)


@cache
def bit_count(term: Term) -> Term:
    if is_table(table := as_table(term)):
        return each_case(table, lambda case: constant(case.low.bit_count()))
    size = absolute(term)
    is_clear = (
        at_most(modulo(size, constant(2 << bit)), constant((1 << bit) - 1))
        for bit in range(size.high.bit_length())
    )
    return reduce(add, (choice(each, ZERO, ONE) for each in is_clear), ZERO)
