"""Every path through a call, found by running it again with each branch taken the other way."""

import traceback
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from mmproof.claims.language import Unmet
from mmproof.ctree.lines import first_in_tree
from mmproof.engines.z3 import branching
from mmproof.engines.z3.branching import Refused, Run, Unsupported, decide, first_place
from mmproof.engines.z3.merging import merge, shape
from mmproof.engines.z3.terms import FALSE, TRUE, Term, choice
from mmproof.errors import ClaimError

MOST_PATHS = 20_000


class TooManyPaths(Unsupported):
    """Whoever knows the function adds its place."""


class Raised(NamedTuple):
    """How a path ended, if not by returning."""

    error: BaseException
    description: str
    names_c: bool = False


class Case(NamedTuple):
    """What a call gives under a condition. Its cases exclude each other and leave nothing out."""

    condition: Term
    result: Any


_Cases = dict[Hashable, Case]


class Thrown(BaseException):
    """Carries the end of an inner call's path out through its caller."""

    def __init__(self, raised: Raised) -> None:
        self.raised = raised


def cases_of(call: Callable[[], Any]) -> list[Case]:
    """One case for each shape of result and for each way of failing."""
    return list(_Explorer(call).below([]).values())


def follow(cases: list[Case]) -> Any:
    """Go on in the current run as if the call had been made in it."""
    result = next((case for case in cases[:-1] if decide(case.condition)), cases[-1]).result
    if isinstance(result, Raised):
        raise Thrown(result)
    return result


class _Explorer:
    def __init__(self, call: Callable[[], Any]) -> None:
        self._call = call
        self._paths = 0

    def below(self, decisions: list[tuple[Term, bool]]) -> _Cases:
        """The cases of the paths that begin with these decisions, given that they do."""
        run = Run(decisions)
        result = self._result(run)
        run.check_repeated(len(decisions))
        key = (Raised, result.description) if isinstance(result, Raised) else shape(result)
        cases = {key: Case(TRUE, result)}
        for position in reversed(range(len(decisions), len(run.decisions))):
            condition, _ = run.decisions[position]
            others = self.below([*run.decisions[:position], (condition, False)])
            cases = _joined(condition, cases, others)
        return cases

    def _result(self, run: Run) -> Any:
        self._paths += 1
        if self._paths > MOST_PATHS:
            raise TooManyPaths(
                f"a function has more paths than the limit of {MOST_PATHS:,} (move the body of "
                "its loop into a function of its own, whose paths are then merged)"
            )
        branching.runs.append(run)
        try:
            return self._call()
        except Thrown as thrown:
            return _placed_in_c(thrown.raised, thrown)
        except (Unmet, Refused, ClaimError) as error:
            return _placed_in_c(Raised(error, str(error)), error)
        except Exception as error:
            where = first_place(reversed(list(traceback.walk_tb(error.__traceback__))))
            raised = Raised(error, f"{where}: {type(error).__name__} may be raised")
            return _placed_in_c(raised, error)
        finally:
            branching.runs.pop()


def _placed_in_c(raised: Raised, passing: BaseException) -> Raised:
    """On its way out through a tree's C, a failure takes the place of the first line there."""
    if raised.names_c or isinstance(raised.error, Unmet | ClaimError):
        return raised
    place = first_in_tree(reversed(list(traceback.walk_tb(passing.__traceback__))))
    if place is None:
        return raised
    is_refusal = isinstance(raised.error, Refused)
    what = raised.description.partition(": ")[2] if is_refusal else f"possibly {raised.error}"
    return Raised(raised.error, f"{place}: {what}", names_c=True)


def _joined(condition: Term, then: _Cases, otherwise: _Cases) -> _Cases:
    joined = {}
    for key in then | otherwise:
        if key in then and key in otherwise:
            first, second = then[key], otherwise[key]
        elif key in then:
            first, second = then[key], then[key]._replace(condition=FALSE)
        else:
            first, second = otherwise[key]._replace(condition=FALSE), otherwise[key]
        is_raised = isinstance(first.result, Raised)
        result = first.result if is_raised else merge(condition, first.result, second.result)
        joined[key] = Case(choice(condition, first.condition, second.condition), result)
    return joined
