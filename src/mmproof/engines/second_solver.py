"""cvc5 re-checks a proof: it is given the very text of each query that Z3 found unsatisfiable."""

import hashlib
import importlib
import os
import signal
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from types import ModuleType
from typing import NamedTuple, NoReturn

from mmproof.engines.job import Fault, Finding, Opinion, Recheck, Verdict

SECONDS = 5.0
"""Of processor time for one query, so that a busy machine gives the same counts."""

_ANSWERS = {"unsat": Opinion.CONFIRMED, "sat": Opinion.DISPUTED, "unknown": Opinion.GAVE_UP}
# Statuses that a library which calls exit() on an error is not likely to use.
_STATUSES = {opinion: 70 + number for number, opinion in enumerate(Opinion)}
_OPINIONS = {
    **{status: opinion for opinion, status in _STATUSES.items()},
    -signal.SIGPROF: Opinion.TIMED_OUT,
    -signal.SIGALRM: Opinion.TIMED_OUT,
}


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
    """In a process of its own: cvc5 may crash, and heeds its own time limit only now and then.

    The child stays in the worker's process group, and so ends with it.
    """
    child = os.fork()
    if not child:
        _be_child(cvc5, text, seconds_left)
    try:
        _, status = os.waitpid(child, 0)
    except BaseException:
        with suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        raise
    return _OPINIONS.get(os.waitstatus_to_exitcode(status), Opinion.CRASHED)


def _be_child(cvc5: ModuleType, text: str, seconds_left: float) -> NoReturn:
    opinion = Opinion.CRASHED
    try:
        for alarm in (signal.SIGPROF, signal.SIGALRM):
            signal.signal(alarm, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        signal.setitimer(signal.ITIMER_REAL, seconds_left)
        opinion = _ANSWERS[_solve(cvc5, text)]
    finally:
        os._exit(_STATUSES[opinion])


def _solve(cvc5: ModuleType, text: str) -> str:
    solver = cvc5.Solver()
    solver.setOption("incremental", "false")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "query")
    said = ""
    while not (command := parser.nextCommand()).isNull():
        said += command.invoke(solver, parser.getSymbolManager())
    return said.split()[0]
