"""Proofs derived from the policy's own Python, by running it on symbolic values.

subset, scope                   what may be run
value, pages, branching, paths,
merging, loops, opaque,
executor                        running it, and collecting every path
terms, arithmetic, bits, sets   the formulas that result
smtlib, integers, bitvectors,
solver                          deciding them
functions, steps, system,
states, places,
induction, unrolling, ranks     from formulas to verdicts
"""

from collections.abc import Iterator
from dataclasses import replace

from mmproof.claims.domains import NoDomainError
from mmproof.claims.language import Claim
from mmproof.engines.job import NOT_NEEDED, Fault, Finding, Job, Verdict
from mmproof.engines.second_solver import SecondSolver
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.functions import check_function
from mmproof.engines.z3.places import base_of, with_changes
from mmproof.engines.z3.ranks import check_rank
from mmproof.engines.z3.solver import OUT_OF_TIME, Solver, Unwritten
from mmproof.engines.z3.steps import StepChecker


def check(job: Job) -> Iterator[Finding]:
    solver = Solver(job.options, job.policy.name)
    steps = StepChecker(job, solver) if job.model else None
    second = SecondSolver()
    for claim in job.claims:
        solver.start_clock()
        solver.proof.clear()
        finding = _check_claim(claim, job, solver, steps)
        if solver.rechecks and finding.verdict is Verdict.PROVED:
            finding = second.review(finding, solver.proof.values(), solver.deadline)
        if finding.verdict is Verdict.UNKNOWN and not finding.fault:
            finding = _explained(finding, job)
        yield finding


def _explained(finding: Finding, job: Job) -> Finding:
    """Tell the author of a change where to look, and what to try."""
    if finding.bounds == NOT_NEEDED or base_of(job.policy) is None:
        return finding
    reason = with_changes(finding.bounds, job.policy)
    if OUT_OF_TIME in reason:
        reason += " (raise --timeout, or multiply and divide only by constants and by `1 << n`)"
    elif "not inductive" in reason:
        reason += " (search longer runs with --deep, or state what the change keeps as a @lemma)"
    return replace(finding, bounds=reason)


def _check_claim(claim: Claim, job: Job, solver: Solver, steps: StepChecker | None) -> Finding:
    try:
        if claim.by is not None:
            return check_rank(claim, job, solver)
        return steps.check(claim) if steps else check_function(claim, job.policy, solver)
    except (Unsupported, NoDomainError) as error:
        return Finding(claim, Verdict.UNKNOWN, str(error))
    except Unwritten as error:
        return Finding(claim, Verdict.UNKNOWN, str(error), fault=Fault.UNWRITTEN)
