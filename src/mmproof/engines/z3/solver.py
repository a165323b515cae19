"""Asking Z3 whether a formula can be satisfied."""

import re
import time
from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from functools import cache
from itertools import count, islice
from typing import Any, NamedTuple

import z3

from mmproof import files
from mmproof.engines.job import Options
from mmproof.engines.second_solver import Query
from mmproof.engines.z3.bitvectors import BitVectorScript
from mmproof.engines.z3.integers import IntegerScript
from mmproof.engines.z3.relaxed import RelaxedScript
from mmproof.engines.z3.sets import with_axioms
from mmproof.engines.z3.smtlib import Script
from mmproof.engines.z3.terms import FALSE, Op, Term
from mmproof.errors import InputError

OUT_OF_TIME = "the solver ran out of time"

_FIRST_EFFORT = {IntegerScript.theory: 20_000_000, BitVectorScript.theory: 2_000_000}
"""A second or two, in Z3's own units. Unlike a clock, they give one answer on any machine."""

_LARGE, _TINY = 1_500, 64
_CASE_OPS = (Op.CONSTANT, Op.VARIABLE, Op.IF, Op.NOT, Op.AND, Op.OR, Op.AT_MOST, Op.EQUAL)

_SIMPLEX = 2
"""Z3's older arithmetic. It is the quicker one on linear formulas, and lost on others."""

_RESTARTS, _RESTARTS_IF_EXACT, _RELAXED_EFFORT = 12, 2, 5_000_000
"""A relaxed formula is solved at once or hardly ever, as the seed falls."""


class Unwritten(Exception):
    """A query could not be exported."""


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
        # What a context has seen steers its search, so earlier work must not share this one.
        self._context = z3.Context()
        self._answers: dict[Term, Answer] = {FALSE: Answer(Status.UNSAT, {})}
        self._exported: Counter[str] = Counter()
        self._queries: dict[Term, Query] = {}
        self.rechecks = options.deep or options.recheck
        self.proof: dict[Term, Query] = {}
        """If proofs are re-checked: what has been ruled out for the one under way."""
        self.start_clock()

    def start_clock(self) -> None:
        # A margin lets the engine say what it was doing before it is stopped from outside.
        self.deadline = time.monotonic() + 0.85 * self._options.timeout

    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def ask(self, formula: Term, label: str, tries: int | None = None) -> Answer:
        """`label` names the exported file. With `tries`, give up early."""
        answer = self.search(formula, label, tries)
        if formula in self._queries:
            self.proof[formula] = self._queries[formula]
        return answer

    def rules_out_relaxed(self, formula: Term, label: str) -> bool:
        """Whether a `RelaxedScript` shows it unsatisfiable. What satisfies one means nothing."""
        if formula.has_sets or formula is FALSE:
            return False
        script = RelaxedScript(formula)
        seeds = range(_RESTARTS if script.dividends else _RESTARTS_IF_EXACT)
        tries = (_solve_relaxed(script, seed, self.deadline) for seed in seeds)
        if next((it for it in tries if it is not Status.UNKNOWN), None) is not Status.UNSAT:
            return False
        if self.rechecks:
            self.proof[formula] = Query(label, script.text)
        self._export(script, Status.UNSAT, label)
        return True

    def search(self, formula: Term, label: str, tries: int | None = None) -> Answer:
        """As `ask`, where no proof rests on the answer."""
        if formula in self._answers and self._options.smt2 is None:
            return self._answers[formula]
        for script, round_ in islice(_attempts(with_axioms(formula)), tries):
            answer = solve(script, round_, self.deadline - time.monotonic(), self._context)
            if answer.status is not Status.UNKNOWN or self.is_out_of_time():
                break
        if answer.status is not Status.UNKNOWN:
            self._answers[formula] = answer
        if answer.status is Status.UNSAT and self.rechecks:
            self._queries[formula] = Query(label, script.text)
        self._export(script, answer.status, label)
        return answer

    def _export(self, script: Script, status: Status, label: str) -> None:
        if self._options.smt2 is not None:
            name = re.sub(r"[^\w.@-]+", "-", f"{self._policy}.{label}")[:200]
            self._exported[name] += 1
            if self._exported[name] > 1:
                # A lemma is asked about again when the lemmas assumed with it have changed.
                name += f"+{self._exported[name]}"
            header = f"; {self._policy}: {label}\n(set-info :status {status})\n"
            try:
                files.write_text(self._options.smt2 / f"{name}.smt2", header + script.text)
            except InputError as error:
                raise Unwritten(error) from None


def _attempts(formula: Term) -> Iterator[tuple[Script, int]]:
    integers = IntegerScript(formula)
    bit_vectors = cache(lambda: BitVectorScript(formula))
    bits_first = _is_all_cases(integers) or any(term.op is Op.BIT_AND for term in integers.names)
    for round_ in count():
        for as_bits in (bits_first, not bits_first):
            yield bit_vectors() if as_bits else integers, round_


def _is_all_cases(script: Script) -> bool:
    """Whether this is like a long run of a finite model: large, with tiny values and no sets."""
    return len(script.names) > _LARGE and all(
        term.op in _CASE_OPS and -_TINY <= term.low <= term.high <= _TINY for term in script.names
    )


def _solver_for(script: Script, context: Any) -> Any:
    if isinstance(script, IntegerScript):
        return z3.SimpleSolver(context)
    # The finite-domain solver goes straight to SAT, which is several times quicker on such runs.
    return z3.SolverFor("QF_FD" if _is_all_cases(script) else "QF_UFBV", context)


def solve(script: Script, round_: int, seconds: float, context: Any = None) -> Answer:
    effort = min(_FIRST_EFFORT[script.theory] * 3**round_, 2**32 - 1)
    is_integer = isinstance(script, IntegerScript)
    solver = _solver_for(script, context)
    milliseconds = int(min(max(seconds * 1000, 1), 2**31))
    solver.set(rlimit=effort, timeout=milliseconds, random_seed=round_, ctrl_c=False)
    if is_integer and script.is_linear and round_ % 2 == 0:
        solver.set("arith.solver", _SIMPLEX)
        solver.set("arith.propagate_eqs", False, "arith.eager_eq_axioms", False)
    solver.from_string(script.text)
    status = Status(str(solver.check()))
    if status is not Status.SAT:
        return Answer(status, {})
    model = solver.model()
    found = {each.name(): each for each in model.decls()}
    names = (variable.name for variable in script.variables if variable.name in found)
    return Answer(status, {name: _number(model[found[name]]) for name in names})


def _solve_relaxed(script: Script, seed: int, deadline: float) -> Status:
    solver = z3.SimpleSolver(z3.Context())
    milliseconds = int(min(max((deadline - time.monotonic()) * 1000, 1), 2**31))
    solver.set(rlimit=_RELAXED_EFFORT, timeout=milliseconds, random_seed=seed, ctrl_c=False)
    solver.from_string(script.text)
    return Status(str(solver.check()))


def _number(value: Any) -> int:
    if z3.is_bool(value):
        return int(z3.is_true(value))
    return int(value.as_signed_long() if z3.is_bv(value) else value.as_long())
