"""The symbolic counterpart of `PageSet`."""

from typing import Any, NoReturn

from mmproof.engines.z3 import sets
from mmproof.engines.z3.branching import Refused
from mmproof.engines.z3.terms import Op, Term, any_of, choice, negation
from mmproof.engines.z3.value import Opaque, integer, lift, term_in, truth


def _set(value: object) -> Term:
    if type(value) is not SymbolicPages:
        raise Refused(f"a set of pages cannot be combined with a {type(value).__name__}")
    return term_in(value)


class SymbolicPages(Opaque):
    __slots__ = ()

    def _truth(self) -> Term:
        return sets.inhabited(self._term)

    def __contains__(self, page: Any) -> Any:
        return lift(sets.member(self._term, integer(page)))

    def __or__(self, other: object) -> "SymbolicPages":
        return SymbolicPages(sets.union(self._term, _set(other)))

    def __and__(self, other: object) -> "SymbolicPages":
        return SymbolicPages(sets.intersection(self._term, _set(other)))

    def __sub__(self, other: object) -> "SymbolicPages":
        return SymbolicPages(sets.difference(self._term, _set(other)))

    def __le__(self, other: object) -> Any:
        return lift(negation(truth(self - other)))

    def __ne__(self, other: object) -> Any:
        return lift(any_of(truth(self - other), truth(SymbolicPages(_set(other)) - self)))

    def __eq__(self, other: object) -> Any:
        return lift(negation(truth(self != other)))

    __hash__ = Opaque.__hash__

    def __iter__(self) -> NoReturn:
        raise Refused("a symbolic set of pages cannot be looped over")

    def first(self, default: Any) -> Any:
        return self._extreme(Op.LEAST, default)

    def last(self, default: Any) -> Any:
        return self._extreme(Op.GREATEST, default)

    def _extreme(self, op: Op, default: Any) -> Any:
        return lift(choice(self._truth(), sets.extreme(op, self._term), integer(default)))


def span(start: Any, end: Any) -> SymbolicPages:
    return SymbolicPages(sets.span(integer(start), integer(end)))


def no_pages() -> SymbolicPages:
    return SymbolicPages(sets.EMPTY)
