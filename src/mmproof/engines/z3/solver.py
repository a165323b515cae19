"""Asking Z3 whether a formula can be satisfied."""

import re
import time
from collections.abc import Iterator
from enum import StrEnum
from itertools import count
from typing import Any, NamedTuple

import z3

from mmproof import files
from mmproof.engines.job import Options
from mmproof.engines.z3.bitvectors import BitVectorScript
from mmproof.engines.z3.integers import IntegerScript
from mmproof.engines.z3.sets import with_axioms
from mmproof.engines.z3.smtlib import Script
from mmproof.engines.z3.terms import FALSE, Op, Term, walk

OUT_OF_TIME = "the solver ran out of time"

_FIRST_EFFORT = 4_000_000
"""In Z3's own units, about a second. Unlike a clock, they give the same answer on a busy machine."""


class Status(StrEnum):
    SAT = "sat"
    UNSAT = "unsat"
    UNKNOWN = "unknown"


class Answer(NamedTuple):
    status: Status
    values: dict[str, int]
    """If satisfied, the values of the variables that matter, by name."""


class Solver:
    """Tries each theory in turn, with more effort each round, until a claim's time is up."""

    def __init__(self, options: Options, policy: str) -> None:
        self._options = options
        self._policy = policy
        self.start_clock()

    def start_clock(self) -> None:
        # A margin lets the engine say what it was doing before it is stopped from outside.
        self._deadline = time.monotonic() + 0.85 * self._options.timeout

    def ask(self, formula: Term, label: str, rounds: int | None = None) -> Answer:
        """`label` names the exported file. With `rounds`, give up early."""
        if formula is FALSE and self._options.smt2 is None:
            return Answer(Status.UNSAT, {})
        for script, round_ in _attempts(with_axioms(formula), rounds):
            seconds = self._deadline - time.monotonic()
            answer = solve(script, _FIRST_EFFORT * 3**round_, seconds, seed=round_)
            if answer.status is not Status.UNKNOWN or time.monotonic() >= self._deadline:
                break
        self._export(script, answer.status, label)
        return answer

    def _export(self, script: Script, status: Status, label: str) -> None:
        if self._options.smt2 is not None:
            name = re.sub(r"[^\w.@-]+", "-", f"{self._policy}.{label}")[:200]
            header = f"; {self._policy}: {label}\n(set-info :status {status})\n"
            files.write_text(self._options.smt2 / f"{name}.smt2", header + script.text)


def _attempts(formula: Term, rounds: int | None) -> Iterator[tuple[Script, int]]:
    theories: list[type[Script]] = [IntegerScript, BitVectorScript]
    if any(term.op is Op.BIT_AND for term in walk(formula, into_sets=False)):
        theories.reverse()
    for round_ in count() if rounds is None else range(rounds):
        for theory in theories:
            yield theory(formula), round_


def solve(script: Script, effort: int, seconds: float, seed: int = 0) -> Answer:
    is_integer = isinstance(script, IntegerScript)
    solver = z3.SimpleSolver() if is_integer else z3.SolverFor("QF_UFBV")
    milliseconds = int(min(max(seconds * 1000, 1), 2**31))
    solver.set(rlimit=min(effort, 2**32 - 1), timeout=milliseconds, random_seed=seed, ctrl_c=False)
    solver.from_string(script.text)
    status = Status(str(solver.check()))
    if status is not Status.SAT:
        return Answer(status, {})
    model = solver.model()
    found = {each.name(): each for each in model.decls()}
    names = (variable.name for variable in script.variables if variable.name in found)
    return Answer(status, {name: _number(model[found[name]]) for name in names})


def _number(value: Any) -> int:
    if z3.is_bool(value):
        return int(z3.is_true(value))
    return int(value.as_signed_long() if z3.is_bv(value) else value.as_long())
