"""Between domains and symbolic values: making an arbitrary one, and reading a solution back."""

from collections.abc import Mapping, Sequence
from typing import Any

from mmproof.cint import ULONG_MAX
from mmproof.claims.domains import Domain, Parameter, Record, Scalar
from mmproof.engines.z3 import sets, terms
from mmproof.engines.z3.arithmetic import at_most
from mmproof.engines.z3.pages import SymbolicPages, span
from mmproof.engines.z3.terms import FALSE, Term, all_of, constant
from mmproof.engines.z3.value import integer, is_number, lift, truth

_SMALL = 40


def arbitrary(domain: Domain, name: str, small: bool = False) -> Any:
    """A value that stands for every value of the domain, or for its small ones."""
    if isinstance(domain, Record):
        fields = (arbitrary(field, f"{name}.{part}", small) for part, field in domain.fields)
        return domain.build(fields)
    if not isinstance(domain, Scalar):
        return SymbolicPages(sets.any_set(name))
    if domain.kind is bool:
        return lift(terms.flag(name))
    low, high = domain.low, domain.high
    if small:
        low, high = max(low, _simplest(domain) - _SMALL), min(high, _simplest(domain) + _SMALL)
    return lift(terms.variable(name, low, high))


def _simplest(scalar: Scalar) -> int:
    return min(max(scalar.low, 0), scalar.high)


def arbitrary_arguments(
    parameters: Sequence[Parameter], prefix: str, small: bool = False
) -> tuple[Any, ...]:
    return tuple(arbitrary(each.domain, f"{prefix}.{each.name}", small) for each in parameters)


def solved_arguments(
    parameters: Sequence[Parameter], prefix: str, values: Mapping[str, int]
) -> tuple[Any, ...]:
    return tuple(_solved(each.domain, f"{prefix}.{each.name}", values) for each in parameters)


def _solved(domain: Domain, name: str, values: Mapping[str, int]) -> Any:
    if isinstance(domain, Record):
        fields = (_solved(field, f"{name}.{part}", values) for part, field in domain.fields)
        return domain.build(fields)
    assert isinstance(domain, Scalar), "only a state can hold a set of pages"
    return domain.kind(values.get(name, _simplest(domain)))


def lies_in(domain: Domain, value: Any) -> Term:
    """Whether `arbitrary(domain)` covers the value. Induction is unsound for one that escapes."""
    if isinstance(domain, Record):
        if type(value) is not domain.kind or len(value) != len(domain.fields):
            return FALSE
        pairs = zip(domain.fields, value, strict=True)
        return all_of(*(lies_in(field, part) for (_, field), part in pairs))
    if not isinstance(domain, Scalar):
        return truth(value <= span(0, ULONG_MAX + 1)) if type(value) is SymbolicPages else FALSE
    if not is_number(value):
        return FALSE
    term = integer(value)
    return all_of(at_most(constant(domain.low), term), at_most(term, constant(domain.high)))
