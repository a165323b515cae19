"""Running checked code on symbolic values.

For the length of a run, each function of the checked modules is replaced by one that explores it
alone and merges its paths. A caller then forks once for each shape of result, not for each path.
"""

import builtins
import sys
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from mmproof.claims.language import Unmet
from mmproof.claims.reach import code_called_by, code_of, is_shipped
from mmproof.engines.z3 import arithmetic, loops, pages
from mmproof.engines.z3.branching import Refused, Unsupported, place
from mmproof.engines.z3.merging import Mutable, identity
from mmproof.engines.z3.opaque import OpaqueCalls
from mmproof.engines.z3.paths import Case, Thrown, TooManyPaths, cases_of, follow
from mmproof.engines.z3.places import place_of_code
from mmproof.engines.z3.scope import modules_reached, own_classes
from mmproof.engines.z3.terms import Term
from mmproof.engines.z3.value import Symbolic, integer, is_number, lift, truth
from mmproof.machine import pageset
from mmproof.policies.base import Policy
from mmproof.policies.opaque import is_opaque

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
    "range": loops.any_range,
}
_PAGE_SETS: dict[object, Callable[..., Any]] = {
    pageset.span: pages.span,
    pageset.no_pages: pages.no_pages,
}


def _keep_from_events(policy: type[Policy]) -> None:
    """Claims judge a policy by the machine's list of events, which it could otherwise edit."""
    for code in () if is_shipped(policy) else code_called_by(policy):
        if "events" in code.co_names:
            where = place_of_code(code)
            raise Unsupported(f"{where}: a policy uses `events`, as only claims and models may")


class _StandIn:
    """Is called in place of a function, and equals it: a table or a default may hold the other."""

    def __init__(self, original: object, call: Callable[..., Any]) -> None:
        self._original, self._call = original, call

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self._call(*arguments, **keywords)

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self, instance)

    def __eq__(self, other: object) -> bool:
        return self._original is (other._original if isinstance(other, _StandIn) else other)


class Executor:
    """Raises `Unsupported` unless all that `roots` can reach is in the subset.

    An opaque function may return anything, which is safe for a proof. A search must be `exact`
    to find runs that replay, so it leaves out the paths that call one.
    """

    def __init__(self, roots: Iterable[Any], exact: bool = False) -> None:
        self._opaque = OpaqueCalls(exact)
        self._roots: set[Any] = set()
        self._modules: list[ModuleType] = []
        self._policy_code: set[CodeType] = set()
        self._may_spin: set[str] = set()
        self._replacements: list[tuple[Any, str, Any]] = []
        self._known: dict[Hashable, list[Case] | None] = {}
        self.admit(roots)

    def admit(self, roots: Iterable[Any]) -> None:
        """Extend the checked code to more functions and classes."""
        new = [root for root in roots if root not in self._roots]
        reached = modules_reached(new)
        for module in reached:
            if module not in self._modules:
                policies = [each for each in own_classes(module) if issubclass(each, Policy)]
                for policy in policies:
                    _keep_from_events(policy)
                self._policy_code.update(*map(code_of, policies))
                self._modules.append(module)
                if not module.__name__.startswith("mmproof.") and loops.has_while(module):
                    self._may_spin.add(module.__name__)
                self._replacements += self._replacements_in(module, reached)
        self._roots.update(new)

    def cases(self, function: Callable[..., Any], *arguments: Any) -> list[Case]:
        with self._replaced():
            try:
                return cases_of(partial(self._guarded, function, arguments, {}))
            except Mutable as error:
                raise Unsupported(f"a state or an event holds a {error}; use a tuple") from None

    def _replacements_in(
        self, module: ModuleType, reached: list[ModuleType]
    ) -> Iterator[tuple[Any, str, Any]]:
        for name, call in _BUILTINS.items():
            if name not in vars(module):
                yield module, name, _StandIn(getattr(builtins, name), call)
        checked = {each.__name__ for each in reached}
        for owner in (module, *own_classes(module)):
            for name, value in vars(owner).items():
                if not isinstance(value, FunctionType):
                    continue
                if value in _PAGE_SETS:
                    yield owner, name, _StandIn(value, _PAGE_SETS[value])
                elif is_opaque(value):
                    yield owner, name, _StandIn(value, partial(self._opaque.result, value))
                elif value.__module__ in checked and not name.startswith("__"):
                    yield owner, name, _StandIn(value, partial(self._merged, value))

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

    def _merged(self, function: FunctionType, /, *arguments: Any, **keywords: Any) -> Any:
        cases = self._merged_cases(function, arguments, keywords)
        return self.limited(function)(*arguments, **keywords) if cases is None else follow(cases)

    def limited(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Counting lines is slow, so it is kept for a user's modules that have a `while`."""
        if isinstance(function, FunctionType) and function.__module__ in self._may_spin:
            return partial(loops.with_line_limit, function)
        return function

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
                self._known[key] = cases_of(partial(self._guarded, function, arguments, keywords))
            except Mutable:
                self._known[key] = None
            except TooManyPaths as error:
                raise Unsupported(f"{place_of_code(function.__code__)}: {error}") from None
        return self._known[key]

    def _guarded(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> Any:
        """A policy that could assume would excuse itself from the inputs that it gets wrong."""
        try:
            return self.limited(function)(*arguments, **keywords)
        except (Unmet, Thrown) as error:
            if isinstance(error.raised.error if isinstance(error, Thrown) else error, Unmet):
                for frame, line in traceback.walk_tb(error.__traceback__):
                    if frame.f_code in self._policy_code:
                        reason = "a policy calls assume, as only claims and models may"
                        raise Refused(reason, place(frame, line)) from None
            raise
