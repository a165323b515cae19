"""Liveness by a rank: obligations proved for all values, and a premise checked on the model."""

from dataclasses import replace

from mmproof.claims.language import Claim, Rank
from mmproof.engines.job import Finding, Job, Verdict
from mmproof.engines.z3.functions import check_function
from mmproof.engines.z3.solver import Solver


def check_rank(claim: Claim, rank: Rank, job: Job, solver: Solver) -> Finding:
    """`proved` or `unknown`. A rank that fails may only be the wrong rank."""
    for part in (*rank.obligations, rank.premise):
        if not part.applies_to(job.policy):
            return _no_proof(claim, f"{part.id} does not apply to {job.policy.name}")
    for obligation in rank.obligations:
        found = check_function(obligation, job.policy, solver)
        if found.verdict is not Verdict.PROVED:
            return _lacking(claim, found)
    if not job.harness.instances(job.policy, job.options.deep):
        return _no_proof(claim, f"the model has no instance on which to check {rank.premise.id}")
    # Importing networkx is slow, and no other proof needs it.
    from mmproof.engines import explore

    # The claim itself is searched too: that shows that something waits, and that the rank is its.
    for found in explore.check(replace(job, claims=(rank.premise, claim))):
        if found.verdict is not Verdict.BOUNDED:
            return _lacking(claim, found)
    names = ", ".join(each.id for each in rank.obligations)
    premise = f"{rank.premise.id}, which is checked on small instances: {rank.premise.promise}"
    return Finding(claim, Verdict.PROVED, f"by a rank ({names}, for all values), given {premise}")


def _lacking(claim: Claim, found: Finding) -> Finding:
    reason = "fails" if found.verdict is Verdict.REFUTED else f"is not settled: {found.bounds}"
    return replace(_no_proof(claim, f"{found.claim.id} {reason}"), fault=found.fault)


def _no_proof(claim: Claim, reason: str) -> Finding:
    return Finding(claim, Verdict.UNKNOWN, f"the rank gives no proof, as {reason}")
