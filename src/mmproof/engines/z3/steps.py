"""Claims about every step of a model: proved by induction, or refuted by a bounded search."""

import time
from functools import cached_property

from mmproof.claims.language import Claim, Expected
from mmproof.engines.job import NOT_NEEDED, Finding, Job, Lack, Verdict, refutation, vacuous
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.induction import Induction
from mmproof.engines.z3.search import Search
from mmproof.engines.z3.solver import Solver
from mmproof.engines.z3.system import System
from mmproof.engines.z3.unrolling import Unrolling

_SHARE_OF_SEARCH = 0.15
"""Of the time-out: what all claims on a model may spend on longer runs of a user's change."""

_SHARE_ONCE_BROKEN = 0.03
"""The same, once the change is known to break a claim."""


def _is_cheap(small: bool, length: int) -> bool:
    return length <= (2 if small else 1)


class StepChecker:
    """Keeps the invariant and the unrolled runs, which all claims on a model share."""

    def __init__(self, job: Job, solver: Solver) -> None:
        assert job.model is not None
        self._job, self._model, self._solver = job, job.model, solver
        depth = job.model.search_depth + 2 * job.options.deep
        self._search = Search(job.model, job.policy, solver, depth)
        self._is_hurried = job.refuted is not None and not job.options.deep
        self._is_broken = any(map(self._should_hold, job.refuted or ()))
        self._seconds_searched = 0.0

    def _should_hold(self, claim: Claim) -> bool:
        return claim.expected(self._job.policy) is Expected.HOLDS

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
        reasons, lacks = {}, None
        for attempt in attempts:
            try:
                finding = attempt(claim)
            except Unsupported as error:
                finding = Finding(claim, Verdict.UNKNOWN, str(error))
            if finding.verdict is not Verdict.UNKNOWN or finding.fault:
                return finding
            if finding.lacks is Lack.WITNESS:  # What is inductive has no counterexample.
                return finding
            reasons[attempt] = finding.bounds
            lacks = lacks or finding.lacks
        both = dict.fromkeys((reasons[self._prove], reasons[self._refute]))
        return Finding(claim, Verdict.UNKNOWN, "; ".join(both), lacks=lacks)

    def _confirm(self, claim: Claim) -> Finding:
        """No proof can exist, and a glance at short runs may find a smaller counterexample."""
        trace, extent = self._search.find(Unrolling.failure, claim, _is_cheap)
        if trace is None:
            return Finding(claim, Verdict.UNKNOWN, NOT_NEEDED)
        return refutation(trace, f"found among the {extent}")

    def _prove(self, claim: Claim) -> Finding:
        induction = self._induction
        if obstacle := induction.obstacle(claim):
            lost = ", ".join(lemma.name for lemma in induction.dropped)
            return Finding(claim, Verdict.UNKNOWN, obstacle + (f" (lost: {lost})" if lost else ""))
        is_doubtful = self._is_hurried and claim in self._job.unmet
        witness = self._search.find(Unrolling.witness, claim, _is_cheap if is_doubtful else None)
        if witness.trace is None:
            if induction.is_vacuous(claim):
                return vacuous(claim, "reachable")
            reason = f"inductive, but its assumptions are not met in {witness.extent}"
            return Finding(claim, Verdict.UNKNOWN, reason, lacks=Lack.WITNESS)
        bounds = "by induction, for runs of any length, at the kernel's word size"
        lemmas = ", ".join(lemma.name for lemma in induction.lemmas)
        return Finding(claim, Verdict.PROVED, f"{bounds}; lemmas: {lemmas}" if lemmas else bounds)

    def _refute(self, claim: Claim) -> Finding:
        """One lost lemma can cost many claims their proofs, so their searches share a budget."""
        is_rationed = self._is_hurried and self._should_hold(claim)
        share = _SHARE_ONCE_BROKEN if self._is_broken else _SHARE_OF_SEARCH
        started = time.process_time()
        deadline = started + share * self._job.options.timeout - self._seconds_searched

        def goes_on(small: bool, length: int) -> bool:
            return not is_rationed or _is_cheap(small, length) or time.process_time() < deadline

        trace, extent = self._search.find(Unrolling.failure, claim, goes_on)
        if is_rationed:
            self._seconds_searched += time.process_time() - started
            self._is_broken |= trace is not None
        if trace is None:
            lacks = None if self._solver.is_out_of_time() else Lack.PROOF
            return Finding(claim, Verdict.UNKNOWN, f"no failure in {extent}", lacks=lacks)
        return refutation(trace, f"found among the {extent}")
