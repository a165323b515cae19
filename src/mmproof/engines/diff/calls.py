"""One method of both versions, on all its arguments at once."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from types import FunctionType
from typing import Any, NamedTuple, get_type_hints

from mmproof.cint import ULONG_MAX
from mmproof.claims.domains import (
    Domain,
    NoDomainError,
    Parameter,
    Record,
    Scalar,
    arguments_of,
    domain_of,
)
from mmproof.claims.language import Claim
from mmproof.engines.diff.formulas import disagreement, is_refused
from mmproof.engines.diff.members import are_called_alike, asked_by_machines, declaration
from mmproof.engines.diff.product import Versions, are_alike
from mmproof.engines.z3.executor import Executor
from mmproof.engines.z3.inputs import arbitrary_arguments, solved_arguments
from mmproof.engines.z3.paths import Case
from mmproof.engines.z3.solver import OUT_OF_TIME, Answer, Solver, Status
from mmproof.traces.judge import attempt

INT_BITS = 72
"""A plain `int` has no declared range. This covers sums and small multiples of 64-bit words."""

_ANY_INT, _WORD = Scalar(-(2**INT_BITS), 2**INT_BITS), Scalar(0, ULONG_MAX)
_TRIES = 4


class DifferingCall(NamedTuple):
    """A call that the two versions answer differently, on the plain Python."""

    method: str
    parameters: Sequence[Parameter]
    arguments: tuple[Any, ...]
    results: tuple[Any, ...]


class CallSolver:
    """Raises `Unsupported` unless both versions are in the checked subset."""

    def __init__(self, versions: Versions, solver: Solver) -> None:
        self._versions, self._solver = versions, solver
        self._executor = Executor(versions)
        self._policies = [each() for each in versions]

    def compare(self, name: str) -> DifferingCall | str | None:
        """None if the two methods are proved equal. Otherwise a call, or why there is no proof."""
        try:
            parameters = self._parameters(name, _ANY_INT)
        except NoDomainError:
            return f"{name} takes an argument that has no declared range"
        if not are_called_alike(*self._versions, name):
            return f"the parameters of {name} differ"
        first, second = self._cases(name, parameters)
        answer = self._solver.ask(disagreement(first, second), name, _TRIES)
        if answer.status is Status.SAT:
            call = self._find(name, self._parameters(name, _WORD))
            return call or self._replayed(name, parameters, answer) or f"{name} may differ"
        if answer.status is Status.UNKNOWN:
            return f"{OUT_OF_TIME} on {name}"
        for case in filter(is_refused, first + second):
            if self._solver.ask(case.condition, name, _TRIES).status is not Status.UNSAT:
                found = self._find(name, self._parameters(name, _WORD))
                return found or str(case.result.description)
        return None

    def at_an_entry_point(self, claims: Sequence[Claim]) -> DifferingCall | None:
        """A call in declared ranges, to a method that a machine or a function claim asks."""
        found = (self._find(name, parameters) for name, parameters in self._entry_points(claims))
        return next(filter(None, found), None)

    def _entry_points(self, claims: Sequence[Claim]) -> Iterator[tuple[str, list[Parameter]]]:
        """A plain `int` takes the widest range that the claims give to an argument of its name."""
        given = (each for claim in claims for each in arguments_of(claim.function))
        scalars = [(it.name, it.domain) for it in given if isinstance(it.domain, Scalar)]
        ranges = dict(sorted(scalars, key=lambda pair: pair[1].high - pair[1].low))
        asked = asked_by_machines()
        claimed = {name for claim in claims for name in claim.function.__code__.co_names}
        for name in (*sorted(asked), *sorted(claimed - asked)):
            if all(isinstance(getattr(each, name, None), FunctionType) for each in self._versions):
                try:
                    yield name, self._parameters(name, None, ranges)
                except NoDomainError:
                    continue

    def _parameters(
        self, name: str, plain: Scalar | None, ranges: Mapping[str, Scalar] | None = None
    ) -> list[Parameter]:
        first, second = (
            _declared(declaration(each, name), plain, ranges or {}) for each in self._versions
        )
        if [each.domain for each in first] != [each.domain for each in second]:
            raise NoDomainError(f"the two declare {name} differently")
        return first

    def _cases(
        self, name: str, parameters: Sequence[Parameter], small: bool = False
    ) -> list[list[Case]]:
        arguments = arbitrary_arguments(parameters, "argument", small)
        return [self._executor.cases(_ask, each, name, arguments) for each in self._policies]

    def _find(self, name: str, parameters: Sequence[Parameter]) -> DifferingCall | None:
        for small in (True, False):
            formula = disagreement(*self._cases(name, parameters, small))
            answer = self._solver.ask(formula, name, tries=2)
            if answer.status is Status.SAT and (call := self._replayed(name, parameters, answer)):
                return call
        return None

    def _replayed(
        self, name: str, parameters: Sequence[Parameter], answer: Answer
    ) -> DifferingCall | None:
        arguments = solved_arguments(parameters, "argument", answer.values)
        results = tuple(attempt(_ask, each, name, arguments) for each in self._policies)
        return None if are_alike(*results) else DifferingCall(name, parameters, arguments, results)


def _ask(policy: object, name: str, arguments: tuple[Any, ...]) -> Any:
    return getattr(policy, name)(*arguments)


def _declared(method: Any, plain: Scalar | None, ranges: Mapping[str, Scalar]) -> list[Parameter]:
    hints = get_type_hints(method, include_extras=True)
    names = list(inspect.signature(method).parameters)[1:]
    return [Parameter(it, _domain(hints.get(it), ranges.get(it, plain)), None) for it in names]


def _domain(annotation: Any, plain: Scalar | None) -> Domain:
    if annotation is int and plain is not None:
        return plain
    if not hasattr(annotation, "_fields"):
        return domain_of(annotation)
    hints = get_type_hints(annotation, include_extras=True)
    return Record(annotation, tuple((name, _domain(it, plain)) for name, it in hints.items()))
