"""One run of Python over symbolic values: which way it goes at each branch."""

import inspect
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import FrameType

from mmproof.engines.z3.terms import TRUE, Op, Term

MOST_BRANCHES = 200
_MOST_TESTS = 100_000
"""A loop that tests one condition over and over makes no new branch."""

BOUND_THE_LOOP = "(write `for _ in range(64):`, and leave it with `break`)"


class Unsupported(BaseException):
    """The solver cannot take this code at all. Code under test cannot catch it by accident."""


class Refused(BaseException):
    """This path does something that has no exact symbolic meaning.

    A proof must show that the path is never taken; otherwise the verdict is `unknown`.
    """

    def __init__(self, what: str, where: str | None = None) -> None:
        where = where or first_place(traceback.walk_stack(inspect.currentframe()))
        super().__init__(f"{where}: {what}")


def place(frame: FrameType, line: int) -> str:
    return f"{Path(frame.f_code.co_filename).name}:{line}"


def first_place(frames: Iterable[tuple[FrameType, int]]) -> str:
    """That of the first frame which is neither the solver's nor the standard library's."""
    for frame, line in frames:
        module = frame.f_globals.get("__name__", "")
        is_library = module.partition(".")[0] in sys.stdlib_module_names
        if not is_library and frame.f_globals.get("__package__") != __package__:
            return place(frame, line)
    return "?"


class Run:
    """Repeats the decisions that it is given, then takes each new branch as true."""

    def __init__(self, decisions: list[tuple[Term, bool]]) -> None:
        self.decisions = list(decisions)
        self._known: dict[Term, bool] = {}
        self._tests = 0

    def decide(self, condition: Term) -> bool:
        if condition.op is Op.NOT:
            return not self.decide(condition.operands[0])
        if condition.is_constant:
            return condition is TRUE
        self._tests += 1
        if self._tests > _MOST_TESTS:
            limit = f"the limit of {_MOST_TESTS:,} tests"
            raise Refused(f"a loop may run past {limit} {BOUND_THE_LOOP}")
        if condition not in self._known:
            self._known[condition] = self._next(condition)
        return self._known[condition]

    def check_repeated(self, decisions: int) -> None:
        if len(self._known) < decisions:
            raise Unsupported(_NOT_REPEATABLE)

    def _next(self, condition: Term) -> bool:
        position = len(self._known)
        if position == len(self.decisions):
            if position >= MOST_BRANCHES:
                limit = f"the limit of {MOST_BRANCHES} branches"
                raise Refused(f"a loop may run past {limit} {BOUND_THE_LOOP}")
            self.decisions.append((condition, True))
        recorded, outcome = self.decisions[position]
        if recorded is not condition:
            raise Unsupported(_NOT_REPEATABLE)
        return outcome


_NOT_REPEATABLE = "the code behaves differently when it is run again on the same input"

runs: list[Run] = []
"""Those under way, the innermost last."""


def decide(condition: Term) -> bool:
    return runs[-1].decide(condition)
