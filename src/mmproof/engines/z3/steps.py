"""Claims about every step of a model: proved by induction, or refuted by a bounded search."""

import time
from functools import cached_property

from mmproof.claims.language import Claim, Expected
from mmproof.engines.job import NOT_NEEDED, Finding, Job, Verdict, refutation, vacuous
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.induction import Induction
from mmproof.engines.z3.search import Search
from mmproof.engines.z3.solver import Solver
from mmproof.engines.z3.system import System
from mmproof.engines.z3.unrolling import Unrolling

_SHORT = 2
"""Runs of up to this many steps are cheap to search."""

_SHARE_OF_SEARCH = 0.05
"""Of the time-out: what all claims on a model may spend on longer runs of a user's change."""


class StepChecker:
    """Keeps the invariant and the unrolled runs, which all claims on a model share."""

    def __init__(self, job: Job, solver: Solver) -> None:
        assert job.model is not None
        self._job, self._model, self._solver = job, job.model, solver
        depth = job.model.search_depth + 2 * job.options.deep
        self._search = Search(job.model, job.policy, solver, depth)
        self._is_hurried = job.refuted is not None and not job.options.deep
        self._seconds_to_search = _SHARE_OF_SEARCH * job.options.timeout

    @cached_property
    def _induction(self) -> Induction:
        lemmas = self._job.catalog.lemmas(self._model, self._job.policy)
        return Induction(System(self._model, self._job.policy), lemmas, self._solver)

    def check(self, claim: Claim) -> Finding:
        """The expectation only says which to try first. Neither can succeed where the other can."""
        if claim in (self._job.refuted or ()):
            return self._confirm(claim)
        attempts = [self._prove, self._refute]
        if claim.expected(self._job.policy) is Expected.FAILS and self._job.refuted is None:
            attempts.reverse()
        reasons, searched = {}, False
        for attempt in attempts:
            try:
                finding = attempt(claim)
            except Unsupported as error:
                finding = Finding(claim, Verdict.UNKNOWN, str(error))
            if finding.verdict is not Verdict.UNKNOWN or finding.fault:
                return finding
            reasons[attempt] = finding.bounds
            searched |= finding.searched
        both = dict.fromkeys((reasons[self._prove], reasons[self._refute]))
        return Finding(claim, Verdict.UNKNOWN, "; ".join(both), searched=searched)

    def _confirm(self, claim: Claim) -> Finding:
        """No proof can exist, and a glance at short runs may find a smaller counterexample."""
        trace, extent = self._search.find(
            Unrolling.failure, claim, lambda small, length: length <= (_SHORT if small else 1)
        )
        if trace is None:
            return Finding(claim, Verdict.UNKNOWN, NOT_NEEDED)
        return refutation(trace, f"found among the {extent}")

    def _prove(self, claim: Claim) -> Finding:
        induction = self._induction
        if obstacle := induction.obstacle(claim):
            lost = ", ".join(lemma.name for lemma in induction.dropped)
            return Finding(claim, Verdict.UNKNOWN, obstacle + (f" (lost: {lost})" if lost else ""))
        witness = self._search.find(Unrolling.witness, claim)
        if witness.trace is None:
            if induction.is_vacuous(claim):
                return vacuous(claim, "reachable")
            reason = f"inductive, but its assumptions are not met in {witness.extent}"
            return Finding(claim, Verdict.UNKNOWN, reason)
        bounds = "by induction, for runs of any length, at the kernel's word size"
        lemmas = ", ".join(lemma.name for lemma in induction.lemmas)
        return Finding(claim, Verdict.PROVED, f"{bounds}; lemmas: {lemmas}" if lemmas else bounds)

    def _refute(self, claim: Claim) -> Finding:
        """One lost lemma can cost many claims their proofs, so their searches share a budget."""
        is_rationed = self._is_hurried and claim.expected(self._job.policy) is Expected.HOLDS
        deadline = time.monotonic() + self._seconds_to_search

        def goes_on(small: bool, length: int) -> bool:
            return not is_rationed or length <= _SHORT or time.monotonic() < deadline

        trace, extent = self._search.find(Unrolling.failure, claim, goes_on)
        if is_rationed:
            self._seconds_to_search = deadline - time.monotonic()
        if trace is None:
            searched = not self._solver.is_out_of_time()
            return Finding(claim, Verdict.UNKNOWN, f"no failure in {extent}", searched=searched)
        return refutation(trace, f"found among the {extent}")
