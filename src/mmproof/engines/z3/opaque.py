"""Calls of `@opaque` functions: each must keep to the signature, and then may return anything."""

import inspect
from collections.abc import Hashable
from functools import cache
from types import FunctionType
from typing import Any, get_type_hints

from mmproof.claims.domains import domain_of
from mmproof.engines.z3.branching import Refused, decide
from mmproof.engines.z3.inputs import arbitrary, lies_in
from mmproof.engines.z3.merging import identity
from mmproof.engines.z3.terms import FALSE, TRUE, Term
from mmproof.engines.z3.value import is_number


class OpaqueCalls:
    """Calls with the same arguments have the same result. If `exact`, every call is refused."""

    def __init__(self, exact: bool) -> None:
        self._exact = exact
        self._results: dict[Hashable, Any] = {}

    def result(self, function: FunctionType, /, *arguments: Any, **keywords: Any) -> Any:
        # A call that does not fit raises TypeError here, as it does when it is run.
        call = inspect.signature(function).bind(*arguments, **keywords)
        call.apply_defaults()
        name, annotations = function.__name__, _annotations(function)
        if self._exact:
            raise Refused(f"the solver does not look inside {name}")
        for parameter, value in call.arguments.items():
            if not decide(_fits(annotations[parameter], value)):
                raise Refused(f"{name} may be called with {parameter} outside its declared range")
        key = function, identity(tuple(call.arguments.values()))
        if key not in self._results:
            returned = domain_of(annotations["return"])
            self._results[key] = arbitrary(returned, f"{name} {len(self._results)}")
        return self._results[key]


@cache
def _annotations(function: FunctionType) -> dict[str, Any]:
    return get_type_hints(function, include_extras=True)


def _fits(annotation: Any, value: Any) -> Term:
    if annotation is int:
        return TRUE if is_number(value) else FALSE
    if getattr(annotation, "_is_protocol", False):
        return TRUE if _implements(annotation, type(value)) else FALSE
    return lies_in(domain_of(annotation), value)


def _implements(protocol: type, kind: type) -> bool:
    """The function calls its methods unseen, so only a class of mmproof's own will do."""
    methods = (name for name in vars(protocol) if not name.startswith("_"))
    return kind.__module__.startswith("mmproof.") and all(hasattr(kind, name) for name in methods)
