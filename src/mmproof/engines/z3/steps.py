"""Claims about every step of a model: proved by induction, or refuted by a bounded search."""

from functools import cached_property

from mmproof.claims.language import Claim, Expected
from mmproof.engines.job import Finding, Job, Verdict, refutation, vacuous
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.induction import Induction
from mmproof.engines.z3.solver import Solver
from mmproof.engines.z3.system import System
from mmproof.engines.z3.unrolling import Unrolling


class StepChecker:
    """Keeps the invariant and the unrolled runs, which all claims on a model share."""

    def __init__(self, job: Job, solver: Solver) -> None:
        assert job.model is not None
        self._job, self._model, self._solver = job, job.model, solver

    @cached_property
    def _system(self) -> System:
        return System(self._model, self._job.policy)

    @cached_property
    def _induction(self) -> Induction:
        lemmas = self._job.catalog.lemmas(self._model, self._job.policy)
        return Induction(self._system, lemmas, self._solver)

    @cached_property
    def _unrolling(self) -> Unrolling:
        depth = self._model.search_depth + 2 * self._job.options.deep
        return Unrolling(self._system, self._solver, depth)

    def check(self, claim: Claim) -> Finding:
        """The expectation only says which to try first. Neither can succeed where the other can."""
        self._system.executor.admit([claim.function])
        attempts = [self._prove, self._refute]
        if claim.expected(self._job.policy) is Expected.FAILS:
            attempts.reverse()
        reasons = {}
        for attempt in attempts:
            try:
                finding = attempt(claim)
            except Unsupported as error:
                finding = Finding(claim, Verdict.UNKNOWN, str(error))
            if finding.verdict is not Verdict.UNKNOWN or finding.fault:
                return finding
            reasons[attempt] = finding.bounds
        both = dict.fromkeys((reasons[self._prove], reasons[self._refute]))
        return Finding(claim, Verdict.UNKNOWN, "; ".join(both))

    def _prove(self, claim: Claim) -> Finding:
        induction = self._induction
        if obstacle := induction.obstacle(claim):
            lost = ", ".join(lemma.name for lemma in induction.dropped)
            return Finding(claim, Verdict.UNKNOWN, obstacle + (f" (lost: {lost})" if lost else ""))
        witness = self._unrolling.witness(claim)
        if witness.trace is None:
            if induction.is_vacuous(claim):
                return vacuous(claim, "reachable")
            reason = f"inductive, but no run of up to {witness.depth} steps meets its assumptions"
            return Finding(claim, Verdict.UNKNOWN, reason)
        bounds = "by induction, for runs of any length, at the kernel's word size"
        lemmas = ", ".join(lemma.name for lemma in induction.lemmas)
        return Finding(claim, Verdict.PROVED, f"{bounds}; lemmas: {lemmas}" if lemmas else bounds)

    def _refute(self, claim: Claim) -> Finding:
        trace, depth = self._unrolling.counterexample(claim)
        if trace is None:
            return Finding(claim, Verdict.UNKNOWN, f"no failure in runs of up to {depth} steps")
        return refutation(trace, f"found among the runs of {depth} step{'s' * (depth != 1)}")
