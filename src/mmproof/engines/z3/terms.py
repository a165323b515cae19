"""Formulas that belong to no solver: the graph itself, and its Boolean connectives.

Equal terms are one object. An integer term has Python's exact meaning, is defined for all values
of its variables, and lies between `low` and `high`. Those intervals are trusted: they decide
comparisons before any solver is asked, and they set the width of bit-vectors.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache


class Sort(Enum):
    BOOLEAN = auto()
    INTEGER = auto()
    SET = auto()


class Op(Enum):
    CONSTANT = auto()
    VARIABLE = auto()
    IF = auto()

    NOT = auto()
    AND = auto()
    OR = auto()
    AT_MOST = auto()
    EQUAL = auto()

    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    FLOOR_DIVIDE = auto()
    MODULO = auto()
    BIT_AND = auto()
    BIT_LENGTH = auto()
    """Of the first operand, which is not negative. The second is the same length, as a table."""
    NEXT_POWER = auto()
    """The least power of two above an operand that is not negative."""

    SPAN = auto()
    UNION = auto()
    INTERSECTION = auto()
    DIFFERENCE = auto()
    HAS = auto()
    """Whether the set variable called `name` has the operand."""
    INHABITED = auto()
    LEAST = auto()
    GREATEST = auto()


@dataclass(eq=False, repr=False, slots=True)
class Term:
    sort: Sort
    op: Op
    operands: tuple["Term", ...]
    low: int
    high: int
    """For a set, the bounds of its members."""
    name: str
    cases: int
    """If this is a choice among constants, how many; otherwise zero."""
    is_constant: bool
    has_sets: bool


_made: dict[object, Term] = {}


def node(
    sort: Sort, op: Op, operands: tuple[Term, ...], low: int = 0, high: int = 1, name: str = ""
) -> Term:
    if sort is Sort.INTEGER and low == high:
        op, operands, name = Op.CONSTANT, (), ""
    key = (id(sort), id(op), operands, low, high, name)
    if key not in _made:
        cases = int(op is Op.CONSTANT)
        if op is Op.IF and operands[1].cases and operands[2].cases:
            cases = operands[1].cases + operands[2].cases
        has_sets = sort is Sort.SET or any(operand.has_sets for operand in operands)
        _made[key] = Term(sort, op, operands, low, high, name, cases, op is Op.CONSTANT, has_sets)
    return _made[key]


TRUE = node(Sort.BOOLEAN, Op.CONSTANT, (), 1, 1)
FALSE = node(Sort.BOOLEAN, Op.CONSTANT, (), 0, 0)


@cache
def constant(value: int) -> Term:
    return node(Sort.INTEGER, Op.CONSTANT, (), int(value), int(value))


def variable(name: str, low: int, high: int) -> Term:
    return node(Sort.INTEGER, Op.VARIABLE, (), low, high, name)


def flag(name: str) -> Term:
    return node(Sort.BOOLEAN, Op.VARIABLE, (), name=name)


@cache
def negation(term: Term) -> Term:
    if term.is_constant:
        return FALSE if term is TRUE else TRUE
    return term.operands[0] if term.op is Op.NOT else node(Sort.BOOLEAN, Op.NOT, (term,))


def all_of(*terms: Term) -> Term:
    return _connective(Op.AND, terms, neutral=TRUE, decisive=FALSE)


def any_of(*terms: Term) -> Term:
    return _connective(Op.OR, terms, neutral=FALSE, decisive=TRUE)


def implies(premise: Term, conclusion: Term) -> Term:
    return any_of(negation(premise), conclusion)


def _connective(op: Op, terms: Iterable[Term], neutral: Term, decisive: Term) -> Term:
    kept = dict.fromkeys(term for term in terms if term is not neutral)
    if decisive in kept or any(term.op is Op.NOT and term.operands[0] in kept for term in kept):
        return decisive
    if len(kept) <= 1:
        return next(iter(kept), neutral)
    return node(Sort.BOOLEAN, op, tuple(kept))


@cache
def choice(condition: Term, then: Term, otherwise: Term) -> Term:
    """`then if condition else otherwise`, for two terms of one sort."""
    if condition is TRUE or then is otherwise:
        return then
    if condition is FALSE:
        return otherwise
    if condition.op is Op.NOT:
        return choice(condition.operands[0], otherwise, then)
    if then.sort is Sort.BOOLEAN:
        # Python's `a and b` yields `a` itself on the branch where that is known to be false.
        then, otherwise = _knowing(condition, then), _knowing(negation(condition), otherwise)
    if then.sort is Sort.BOOLEAN and (then.is_constant or otherwise.is_constant):
        if TRUE in (then, otherwise):
            return implies(*_either(condition, then, otherwise, TRUE))
        return all_of(*_either(condition, then, otherwise, FALSE))
    lows, highs = zip(
        _given(condition, True, then), _given(condition, False, otherwise), strict=True
    )
    return node(then.sort, Op.IF, (condition, then, otherwise), min(lows), max(highs))


def _knowing(fact: Term, term: Term) -> Term:
    return TRUE if term is fact else FALSE if term is negation(fact) else term


def _either(condition: Term, then: Term, otherwise: Term, fixed: Term) -> tuple[Term, Term]:
    """When the branch that is not `fixed` is taken, and that branch."""
    return (negation(condition), otherwise) if then is fixed else (condition, then)


def _given(condition: Term, outcome: bool, term: Term) -> tuple[int, int]:
    """The interval of a term once a comparison is known, which keeps `min` and `max` narrow."""
    if condition.op is Op.AT_MOST:
        smaller, larger = condition.operands if outcome else condition.operands[::-1]
        if term is smaller:
            return term.low, min(term.high, larger.high)
        if term is larger:
            return max(term.low, smaller.low), term.high
    return term.low, term.high


def walk(root: Term, into_sets: bool = True) -> Iterator[Term]:
    """Each term under `root` once, operands first. A formula can be too deep for recursion."""
    seen = {root}
    stack = [(root, iter(root.operands))]
    while stack:
        term, operands = stack[-1]
        for operand in operands:
            if operand not in seen and (into_sets or operand.sort is not Sort.SET):
                seen.add(operand)
                stack.append((operand, iter(operand.operands)))
                break
        else:
            yield term
            stack.pop()
