"""When two symbolic results are not the same."""

from collections.abc import Iterator
from typing import Any

from mmproof.engines.z3.branching import Refused
from mmproof.engines.z3.merging import shape
from mmproof.engines.z3.pages import SymbolicPages
from mmproof.engines.z3.paths import Case, Raised
from mmproof.engines.z3.terms import FALSE, TRUE, Term, all_of, any_of
from mmproof.engines.z3.value import is_number, truth


def unequal(first: Any, second: Any) -> Term:
    if isinstance(first, Raised) or isinstance(second, Raised):
        are_both = isinstance(first, Raised) and isinstance(second, Raised)
        return FALSE if are_both and type(first.error) is type(second.error) else TRUE
    return any_of(*_unequal_parts(first, second)) if shape(first) == shape(second) else TRUE


def _unequal_parts(first: Any, second: Any) -> Iterator[Term]:
    if isinstance(first, tuple):
        for pair in zip(first, second, strict=True):
            yield from _unequal_parts(*pair)
    elif is_number(first) or isinstance(first, SymbolicPages):
        yield truth(first != second)


def is_refused(case: Case) -> bool:
    return isinstance(case.result, Raised) and isinstance(case.result.error, Refused)


def disagreement(first: list[Case], second: list[Case]) -> Term:
    """When two calls end differently. It says nothing of paths that the solver refuses."""
    return any_of(
        *(
            all_of(one.condition, other.condition, unequal(one.result, other.result))
            for one in first
            for other in second
            if not is_refused(one) and not is_refused(other)
        )
    )
