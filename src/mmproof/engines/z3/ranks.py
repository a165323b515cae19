"""Liveness by a rank: an obligation proved for one waiter, and a premise checked on the model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mmproof.claims.language import Claim, Kind, summary
from mmproof.claims.obligation import rank_falls
from mmproof.claims.ranks import Tracker, Waits
from mmproof.engines.job import Finding, Job, Verdict
from mmproof.engines.z3.induction import Induction
from mmproof.engines.z3.solver import Solver
from mmproof.engines.z3.system import System


def check_rank(claim: Claim, job: Job, solver: Solver) -> Finding:
    """`proved` or `unknown`. A rank that fails may only be the wrong rank."""
    tracker = claim.by
    waits = tracker.waits_in(claim) if isinstance(tracker, Tracker) else None
    if not isinstance(tracker, Tracker) or waits is None:
        return _no_proof(claim, "it was not written for this claim's waiters")
    if tracker.fair not in claim.fair:
        return _no_proof(claim, f"it needs the fairness condition {tracker.fair.__name__}")
    rank = _falling_rank(claim, tracker, waits, job, solver)
    if isinstance(rank, str):
        return _no_proof(claim, rank)
    # Importing networkx is slow, and no other proof needs it.
    from mmproof.engines import explore

    # The claim itself is searched too, to show that something waits in a fair run.
    for found in explore.check(replace(job, claims=(tracker.premise, claim))):
        if found.verdict is not Verdict.BOUNDED:
            why = "fails" if found.verdict is Verdict.REFUTED else f"is not settled: {found.bounds}"
            return replace(_no_proof(claim, f"{found.claim.id} {why}"), fault=found.fault)
    premise = tracker.premise
    return Finding(
        claim,
        Verdict.PROVED,
        f"by a rank, at any size ({summary(rank)}), "
        f"given {premise.id}, which is checked on small instances: {premise.promise}",
    )


def _falling_rank(
    claim: Claim, tracker: Tracker, waits: Waits, job: Job, solver: Solver
) -> Callable[[Any], tuple[int, ...]] | str:
    """The first rank that does, or what stands in the way of each."""
    induction = Induction(System(tracker.model, job.policy), (), solver)
    obstacles = []
    for rank in tracker.ranks:
        function = rank_falls(waits, tracker.fair, rank)
        obligation = Claim(f"{claim.id}.{rank.__name__}", Kind.ALWAYS, function, tracker.model)
        obstacle = induction.obstacle(obligation)
        if obstacle is None:
            return rank
        obstacles.append(f"{rank.__name__}: {obstacle}")
    return f"no rank falls ({'; '.join(obstacles)})"


def _no_proof(claim: Claim, reason: str) -> Finding:
    return Finding(claim, Verdict.UNKNOWN, f"the rank gives no proof, as {reason}")
