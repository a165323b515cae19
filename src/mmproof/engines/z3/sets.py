"""Sets of pages as terms, and the axioms that stand in for quantifiers over them.

No set reaches the solver. Membership unfolds into comparisons, and "is it empty?" and "which is
its least page?" become unknowns, tied down by axioms at chosen pages. Each axiom is true of every
set, so choosing too few pages can cost a proof but never make a false one. For a set made of spans
alone the chosen pages are enough, since its extremes lie at their edges.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import TypeVar

from mmproof.cint import ULONG_MAX
from mmproof.engines.z3.arithmetic import ONE, ZERO, at_most, subtract
from mmproof.engines.z3.terms import (
    FALSE,
    Op,
    Sort,
    Term,
    all_of,
    any_of,
    choice,
    constant,
    implies,
    negation,
    node,
    walk,
)

Item = TypeVar("Item")

EMPTY = node(Sort.SET, Op.CONSTANT, (), 0, 0)

_QUESTIONS = (Op.INHABITED, Op.LEAST, Op.GREATEST)


def any_set(name: str) -> Term:
    """An arbitrary set of 64-bit page numbers."""
    return node(Sort.SET, Op.VARIABLE, (), 0, ULONG_MAX, name)


def span(start: Term, end: Term) -> Term:
    if start is end or start.low >= end.high:
        return EMPTY
    return node(Sort.SET, Op.SPAN, (start, end), start.low, end.high - 1)


def union(left: Term, right: Term) -> Term:
    if EMPTY in (left, right) or left is right:
        return right if left is EMPTY else left
    bounds = min(left.low, right.low), max(left.high, right.high)
    return node(Sort.SET, Op.UNION, (left, right), *bounds)


def intersection(left: Term, right: Term) -> Term:
    low, high = max(left.low, right.low), min(left.high, right.high)
    if EMPTY in (left, right) or low > high:
        return EMPTY
    return node(Sort.SET, Op.INTERSECTION, (left, right), low, high)


def difference(left: Term, right: Term) -> Term:
    if EMPTY in (left, right):
        return left
    if left is right or (right.op is Op.SPAN and _covers(right, left)):
        return EMPTY
    return node(Sort.SET, Op.DIFFERENCE, (left, right), left.low, left.high)


def _covers(stretch: Term, pages: Term) -> bool:
    start, end = stretch.operands
    return start.high <= pages.low and pages.high < end.low


def inhabited(pages: Term) -> Term:
    return FALSE if pages is EMPTY else node(Sort.BOOLEAN, Op.INHABITED, (pages,))


def extreme(op: Op, pages: Term) -> Term:
    """The `LEAST` or `GREATEST` member. Nothing is known of it if the set is empty."""
    return node(Sort.INTEGER, op, (pages,), pages.low, pages.high)


@cache
def member(pages: Term, page: Term) -> Term:
    if pages.op is Op.CONSTANT:
        return FALSE
    if pages.op is Op.VARIABLE:
        has = node(Sort.BOOLEAN, Op.HAS, (page,), name=pages.name)
        return all_of(at_most(ZERO, page), at_most(page, constant(ULONG_MAX)), has)
    left, right = pages.operands[-2:]
    if pages.op is Op.SPAN:
        return all_of(at_most(left, page), negation(at_most(right, page)))
    in_left, in_right = member(left, page), member(right, page)
    if pages.op is Op.IF:
        return choice(pages.operands[0], in_left, in_right)
    if pages.op is Op.UNION:
        return any_of(in_left, in_right)
    return all_of(in_left, in_right if pages.op is Op.INTERSECTION else negation(in_right))


def with_axioms(formula: Term) -> Term:
    """The formula, and what must be said about the sets that it asks about."""
    if not formula.has_sets:
        return formula
    terms = list(walk(formula))
    asked = [term for term in terms if term.op in _QUESTIONS]
    # To show that a set has a member, a witness is enough. Only the rest need every page.
    denied = _possibly_denied(formula)
    universal = _unique(
        _question(term) for term in asked if term.op is not Op.INHABITED or term in denied
    )
    witnesses = _unique(map(_question, asked))
    landmarks = _unique(
        [
            *(term.operands[0] for term in terms if term.op is Op.HAS),
            *(extreme(*question) for question in witnesses),
            *(page for op, pages in universal if _is_open(pages) for page in _edges(op, pages)),
        ]
    )
    axioms = [
        implies(inhabited(pages), member(pages, extreme(op, pages))) for op, pages in witnesses
    ]
    for op, pages in universal:
        chosen = landmarks if _is_open(pages) else _edges(op, pages)
        axioms += [_is_extreme(op, pages, page) for page in chosen]
    return all_of(formula, *axioms)


def _unique(items: Iterable[Item]) -> list[Item]:
    return list(dict.fromkeys(items))


def _question(term: Term) -> tuple[Op, Term]:
    return (Op.GREATEST if term.op is Op.GREATEST else Op.LEAST), term.operands[0]


def _is_extreme(op: Op, pages: Term, page: Term) -> Term:
    found = extreme(op, pages)
    in_order = at_most(found, page) if op is Op.LEAST else at_most(page, found)
    return implies(member(pages, page), all_of(inhabited(pages), in_order))


@cache
def _is_open(pages: Term) -> bool:
    """Whether an arbitrary set is among its parts."""
    parts = (operand for operand in pages.operands if operand.sort is Sort.SET)
    return pages.op is Op.VARIABLE or any(map(_is_open, parts))


def _edges(op: Op, pages: Term) -> list[Term]:
    """Where a run of the set can begin, or for `GREATEST` end."""
    if op is Op.LEAST:
        return list(_boundaries(pages, opening=True))
    return [subtract(end, ONE) for end in _boundaries(pages, opening=False)]


@cache
def _boundaries(pages: Term, opening: bool) -> tuple[Term, ...]:
    if not pages.operands:
        return ()
    left, right = pages.operands[-2:]
    if pages.op is Op.SPAN:
        return (left if opening else right,)
    removed = pages.op is Op.DIFFERENCE
    return tuple(_unique([*_boundaries(left, opening), *_boundaries(right, opening != removed)]))


def _possibly_denied(formula: Term) -> set[Term]:
    """The terms whose being false could help to satisfy the formula."""
    seen, pending = {(formula, True)}, [(formula, True)]
    while pending:
        for use in _uses(*pending.pop()):
            if use[0].has_sets and use not in seen:
                seen.add(use)
                pending.append(use)
    return {term for term, asserted in seen if not asserted}


def _uses(term: Term, asserted: bool) -> Iterator[tuple[Term, bool]]:
    for position, operand in enumerate(term.operands):
        is_branch = term.op is Op.IF and term.sort is Sort.BOOLEAN and position > 0
        if is_branch or term.op in (Op.AND, Op.OR, Op.NOT):
            yield operand, asserted != (term.op is Op.NOT)
        else:
            yield from ((operand, True), (operand, False))
