"""cvc5 re-checks a proof: it is given the very text of each query that Z3 found unsatisfiable."""

import hashlib
import importlib
import time
from collections.abc import Iterable
from dataclasses import replace
from types import ModuleType
from typing import NamedTuple

from mmproof.engines.job import Fault, Finding, Opinion, Recheck, Verdict
from mmproof.processes.pool import Cause, run_in_child

SECONDS = 5.0
"""Of processor time for one query, so that a busy machine gives the same counts."""

_ANSWERS = {"unsat": Opinion.CONFIRMED, "sat": Opinion.DISPUTED, "unknown": Opinion.GAVE_UP}


class Query(NamedTuple):
    label: str
    text: str


class SecondSolver:
    """Remembers its opinions, since the proofs on one model share their lemmas."""

    def __init__(self) -> None:
        self._opinions: dict[str, Opinion] = {}

    def review(self, proof: Finding, queries: Iterable[Query], deadline: float) -> Finding:
        """The finding with the counts in its bounds; no longer `proved` if cvc5 disagrees."""
        try:
            cvc5 = importlib.import_module("cvc5")
        except ImportError:
            return _with(proof, Recheck(is_skipped=True))
        opinions, disputed = {}, []
        for label, text in queries:
            digest = hashlib.sha256(text.encode()).hexdigest()
            if digest not in self._opinions and (left := deadline - time.monotonic()) > 0:
                self._opinions[digest] = _ask(cvc5, text, left)
            opinions[digest] = self._opinions.get(digest, Opinion.TIMED_OUT)
            if opinions[digest] is Opinion.DISPUTED:
                disputed.append(label)
        if disputed:
            reason = f"Z3 says unsat and cvc5 says sat to '{disputed[0]}', which --smt2 exports"
            proof = Finding(proof.claim, Verdict.UNKNOWN, reason, fault=Fault.DISPUTED)
        return _with(proof, Recheck(frozenset(opinions.items())))


def _with(finding: Finding, recheck: Recheck) -> Finding:
    return replace(finding, bounds=f"{finding.bounds}; {recheck}", recheck=recheck)


def _ask(cvc5: ModuleType, text: str, seconds_left: float) -> Opinion:
    """In a process of its own: cvc5 may crash, and heeds its own time limit only now and then."""
    said, how = run_in_child("solver", lambda: [_solve(cvc5, text)], seconds_left, SECONDS)
    if said:
        return _ANSWERS.get(said[0], Opinion.CRASHED)
    return Opinion.TIMED_OUT if how.cause is Cause.TIMED_OUT else Opinion.CRASHED


def _solve(cvc5: ModuleType, text: str) -> str:
    solver = cvc5.Solver()
    solver.setOption("incremental", "false")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "query")
    said = ""
    while not (command := parser.nextCommand()).isNull():
        said += command.invoke(solver, parser.getSymbolManager())
    return said.split()[0]
