"""Claims about every step of a model: proved by induction, or refuted by a bounded search."""

from functools import cached_property

from mmproof.claims.language import Claim, Expected
from mmproof.engines.job import Finding, Job, Verdict, refutation, vacuous
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.induction import Induction
from mmproof.engines.z3.search import Search
from mmproof.engines.z3.solver import Solver
from mmproof.engines.z3.system import System
from mmproof.engines.z3.unrolling import Unrolling


class StepChecker:
    """Keeps the invariant and the unrolled runs, which all claims on a model share."""

    def __init__(self, job: Job, solver: Solver) -> None:
        assert job.model is not None
        self._job, self._model, self._solver = job, job.model, solver
        depth = job.model.search_depth + 2 * job.options.deep
        self._search = Search(job.model, job.policy, solver, depth)

    @cached_property
    def _induction(self) -> Induction:
        lemmas = self._job.catalog.lemmas(self._model, self._job.policy)
        return Induction(System(self._model, self._job.policy), lemmas, self._solver)

    def check(self, claim: Claim) -> Finding:
        """The expectation only says which to try first. Neither can succeed where the other can."""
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
        trace, extent = self._search.find(Unrolling.failure, claim)
        if trace is None:
            return Finding(claim, Verdict.UNKNOWN, f"no failure in {extent}")
        return refutation(trace, f"found among the {extent}")
