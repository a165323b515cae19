"""Proofs that carry over from a version to a tree whose C is proved to decide as it does.

The two then have the same runs, so the induction need not be made again on the C.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from mmproof.claims.patch import Patch
from mmproof.engines.job import Engine, Finding, Job, Options, Result, Verdict, refutation

Run = Callable[[list[Job]], list[Result]]


def is_equal(patch: Patch, known: Sequence[Result], options: Options, run: Run) -> bool:
    """Whether every entry point is proved equal. Those that `known` leaves open are tried now."""
    own = [each for each in known if each.finding.claim in patch.equalities]
    if not patch.equalities or any(each.finding.verdict is Verdict.REFUTED for each in own):
        return False
    solved = [each for each in own if each.engine is Engine.Z3]
    tried = {each.finding.claim for each in solved}
    if rest := tuple(claim for claim in patch.equalities if claim not in tried):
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
