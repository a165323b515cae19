"""What the cases of a symbolic call mean for a claim."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from mmproof.claims.language import Unmet
from mmproof.engines.z3.branching import Refused
from mmproof.engines.z3.executor import Executor
from mmproof.engines.z3.paths import Case, Raised
from mmproof.engines.z3.terms import Term, all_of, any_of, negation
from mmproof.engines.z3.value import Symbolic, is_boolean, lift, truth
from mmproof.errors import ClaimError
from mmproof.traces.judge import require_boolean


class Hazard(NamedTuple):
    """Something that a proof must rule out."""

    condition: Term
    description: str


class Outcomes(NamedTuple):
    """The cases of a call, sorted. Those in which an assumption fails are left out."""

    returns: list[Case]
    crashes: list[Hazard]
    refusals: list[Hazard]
    mistakes: list[Hazard]
    """Those of the crashes in which a claim or a lemma returns no Boolean."""

    @property
    def returning(self) -> Term:
        return any_of(*(case.condition for case in self.returns))

    @property
    def crashing(self) -> Term:
        return any_of(*(hazard.condition for hazard in self.crashes))

    def where(self, answer: bool) -> Term:
        """When the call returns something whose truth is `answer`."""
        tests = ((case.condition, truth(case.result)) for case in self.returns)
        return any_of(*(all_of(when, test if answer else negation(test)) for when, test in tests))

    @property
    def failing(self) -> Term:
        """For a claim's function: when the promise is broken."""
        return any_of(self.where(False), self.crashing)


def outcomes(executor: Executor, function: Callable[..., Any], *arguments: Any) -> Outcomes:
    found = Outcomes(returns=[], crashes=[], refusals=[], mistakes=[])
    for case in executor.cases(function, *arguments):
        if not isinstance(case.result, Raised):
            found.returns.append(case)
        elif not isinstance(case.result.error, Unmet):
            hazards = found.refusals if isinstance(case.result.error, Refused) else found.crashes
            hazards.append(Hazard(case.condition, case.result.description))
            if isinstance(case.result.error, ClaimError):
                found.mistakes.append(Hazard(case.condition, str(case.result.error)))
    return found


def truth_outcomes(executor: Executor, function: Callable[..., Any], *arguments: Any) -> Outcomes:
    """The outcomes of a claim or a lemma. A result that is no Boolean is a failure."""

    def answer() -> Any:
        result = executor.limited(function)(*arguments)
        kind = int if type(result) is Symbolic else type(result)
        require_boolean(function, bool if is_boolean(result) else kind)
        return lift(truth(result))

    return outcomes(executor, answer)


def under(condition: Term, hazards: Iterable[Hazard]) -> list[Hazard]:
    return [Hazard(all_of(condition, each.condition), each.description) for each in hazards]
