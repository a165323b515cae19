"""Proofs that carry over from a version to a tree whose C is proved to decide as it does.

The two then have the same runs, so the induction need not be made again on the C.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from mmproof.claims.language import Claim
from mmproof.claims.patch import Patch
from mmproof.claims.reach import is_shipped
from mmproof.engines.job import Engine, Finding, Job, Options, Result, Verdict, refutation
from mmproof.policies.base import Policy

Run = Callable[[list[Job]], list[Result]]


def equalities(patch: Patch) -> list[Claim]:
    """The claims that compare a tree's entry points with the model's. Other changes have none."""
    return [claim for claim in patch.claims if claim.compares and is_shipped(claim.function)]


def uncompared(patch: Patch) -> list[str]:
    """The members of the base that a tree replaces, and that no claim of equality covers."""
    own = (each for each in patch.policy.__mro__ if each not in patch.base.__mro__)
    replaced = {name for each in own for name in vars(each) if hasattr(patch.base, name)}
    covered = {*vars(Policy), *getattr(patch.policy, "compared", ())}
    return sorted(name for name in replaced - covered if not name.startswith("__"))


def is_equal(patch: Patch, known: Sequence[Result], options: Options, run: Run) -> bool:
    """Whether every entry point is proved equal. Those that `known` leaves open are tried now."""
    claims = equalities(patch)
    own = [each for each in known if each.finding.claim in claims]
    if not claims or uncompared(patch) or any(each.finding.trace for each in own):
        return False
    solved = [each for each in own if each.engine is Engine.Z3]
    tried = {each.finding.claim for each in solved}
    if rest := tuple(claim for claim in claims if claim not in tried):
        solved += run([Job(Engine.Z3, patch.policy, rest, patch.catalog, options)])
    return all(each.finding.verdict is Verdict.PROVED for each in solved)


def run_on_base(patch: Patch, jobs: list[Job], run: Run) -> list[Result]:
    """The solver's jobs, for a policy that `is_equal`. What is refuted already is left out."""
    open_jobs = (
        replace(job, claims=tuple(it for it in job.claims if it not in (job.refuted or ())))
        for job in jobs
    )
    results = run([replace(job, policy=patch.base) for job in open_jobs if job.claims])
    return [
        replace(each, policy=patch.policy, finding=_carried(each.finding, patch))
        for each in results
    ]


def _carried(finding: Finding, patch: Patch) -> Finding:
    if finding.trace:
        return refutation(replace(finding.trace, policy=patch.policy), finding.bounds)
    if finding.verdict is not Verdict.PROVED:
        return finding
    how = f"each entry point is proved equal to that of {patch.base.name}, where it holds"
    return replace(finding, bounds=f"{how} {finding.bounds}")
