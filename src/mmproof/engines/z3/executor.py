"""Running checked code on symbolic values.

For the length of a run, each function of the checked modules is replaced by one that explores it
alone and merges its paths. A caller then forks once for each shape of result, not for each path.
"""

import builtins
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from types import FunctionType, ModuleType
from typing import Any

from mmproof.claims.language import Unmet
from mmproof.engines.z3 import arithmetic, pages
from mmproof.engines.z3.branching import Refused, Unsupported
from mmproof.engines.z3.merging import Mutable, identity
from mmproof.engines.z3.paths import Case, Thrown, cases_of, follow
from mmproof.engines.z3.scope import modules_reached, own_classes
from mmproof.engines.z3.terms import Term
from mmproof.engines.z3.value import Symbolic, integer, is_number, lift, truth
from mmproof.machine import pageset
from mmproof.policies.base import Policy

_RECURSION_LIMIT = 8_000
_ABSENT = object()


def _extremum(plain: Callable[..., Any], pick: Callable[[Term, Term], Term]) -> Callable[..., Any]:
    def without_forking(*values: Any, **options: Any) -> Any:
        is_symbolic = all(map(is_number, values)) and Symbolic in map(type, values)
        if options or len(values) < 2 or not is_symbolic:
            return plain(*values, **options)
        return Symbolic(reduce(pick, map(integer, values)))

    return without_forking


_BUILTINS: dict[str, Callable[..., Any]] = {
    "min": _extremum(builtins.min, arithmetic.minimum),
    "max": _extremum(builtins.max, arithmetic.maximum),
    "bool": lambda value=False, /: lift(truth(value)),
}
_PAGE_SETS: dict[object, Callable[..., Any]] = {
    pageset.span: pages.span,
    pageset.no_pages: pages.no_pages,
}


class Executor:
    """Raises `Unsupported` unless all that `roots` can reach is in the subset."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self._modules: list[ModuleType] = []
        self._replacements: list[tuple[Any, str, Any]] = []
        self._known: dict[Hashable, list[Case] | None] = {}
        self.admit(roots)

    def admit(self, roots: Iterable[Any]) -> None:
        """Extend the checked code to more functions and classes."""
        reached = modules_reached(roots)
        for module in reached:
            if module not in self._modules:
                self._modules.append(module)
                self._replacements += self._replacements_in(module, reached)

    def cases(self, function: Callable[..., Any], *arguments: Any) -> list[Case]:
        with self._replaced():
            try:
                return cases_of(partial(function, *arguments))
            except Mutable as error:
                raise Unsupported(f"a state or an event holds a {error}; use a tuple") from None

    def _replacements_in(
        self, module: ModuleType, reached: list[ModuleType]
    ) -> Iterator[tuple[Any, str, Any]]:
        yield from ((module, *each) for each in _BUILTINS.items() if each[0] not in vars(module))
        checked = {each.__name__ for each in reached}
        for owner in (module, *own_classes(module)):
            for name, value in vars(owner).items():
                if not isinstance(value, FunctionType):
                    continue
                if value in _PAGE_SETS:
                    yield owner, name, _PAGE_SETS[value]
                elif value.__module__ in checked and not name.startswith("__"):
                    yield owner, name, self._merging(value)

    @contextmanager
    def _replaced(self) -> Iterator[None]:
        """Afterwards the code is plain again, as replay needs it to be."""
        originals = [vars(owner).get(name, _ABSENT) for owner, name, _ in self._replacements]
        limit = sys.getrecursionlimit()
        try:
            sys.setrecursionlimit(_RECURSION_LIMIT)
            for owner, name, replacement in self._replacements:
                setattr(owner, name, replacement)
            yield
        finally:
            sys.setrecursionlimit(limit)
            for (owner, name, _), original in zip(self._replacements, originals, strict=True):
                setattr(owner, name, original)
                if original is _ABSENT:
                    delattr(owner, name)

    def _merging(self, function: FunctionType) -> Callable[..., Any]:
        def merged(*arguments: Any, **keywords: Any) -> Any:
            try:
                cases = self._merged_cases(function, arguments, keywords)
                return function(*arguments, **keywords) if cases is None else follow(cases)
            except (Unmet, Thrown) as error:
                cause = error.raised.error if isinstance(error, Thrown) else error
                if isinstance(cause, Unmet) and _is_policy_method(function, arguments):
                    raise Refused(f"{function.__name__} calls assume, as only claims may") from None
                raise

        return merged

    def _merged_cases(
        self, function: FunctionType, arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> list[Case] | None:
        """None if the call takes or returns something mutable, and so must be made in line."""
        try:
            key = function, identity((*arguments, *keywords.items())), len(keywords)
        except Mutable:
            return None
        if key not in self._known:
            try:
                self._known[key] = cases_of(partial(function, *arguments, **keywords))
            except Mutable:
                self._known[key] = None
        return self._known[key]


def _is_policy_method(function: FunctionType, arguments: tuple[Any, ...]) -> bool:
    return "." in function.__qualname__ and bool(arguments) and isinstance(arguments[0], Policy)
