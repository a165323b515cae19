"""Joining the results of two paths into one value, so that paths do not multiply."""

from collections.abc import Hashable
from typing import Any

from mmproof.claims.model import Model
from mmproof.engines.z3.pages import SymbolicPages
from mmproof.engines.z3.terms import Term, choice
from mmproof.engines.z3.value import Opaque, Symbolic, integer, is_boolean, term_in, truth
from mmproof.policies.base import Policy

_PLAIN = (int, str, type(None), type, Policy)


class Mutable(BaseException):
    """A value can be changed in place, so it can be neither shared nor merged."""


def identity(value: Any) -> Hashable:
    """A key that is equal for values that behave alike in every way."""
    kind: Any = type(value)
    if issubclass(kind, Opaque):
        return term_in(value)
    if issubclass(kind, _PLAIN):
        return kind, value
    if issubclass(kind, tuple):
        return kind, *map(identity, value)
    if issubclass(kind, Model):
        return kind, value.policy, identity(value.settings)
    raise Mutable(type(value).__name__)


def shape(value: Any) -> Hashable:
    """A key that is equal for values that differ only in their numbers and sets of pages."""
    if isinstance(value, (Symbolic, int)):
        return int
    if isinstance(value, SymbolicPages):
        return SymbolicPages
    if isinstance(value, tuple):
        return type(value), *map(shape, value)
    return identity(value)


def merge(condition: Term, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`, for two values of one shape."""
    if then is otherwise:
        return then
    if isinstance(then, tuple):
        pairs = zip(then, otherwise, strict=True)
        return tuple.__new__(type(then), [merge(condition, *pair) for pair in pairs])
    if identity(then) == identity(otherwise):
        return then
    if isinstance(then, SymbolicPages):
        return SymbolicPages(choice(condition, term_in(then), term_in(otherwise)))
    as_term = truth if is_boolean(then) and is_boolean(otherwise) else integer
    return Symbolic(choice(condition, as_term(then), as_term(otherwise)))
