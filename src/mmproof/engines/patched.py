"""Checking a user's change: the quick engines first, then the solver on what they leave open."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from mmproof.claims.language import Claim
from mmproof.claims.patch import Patch
from mmproof.engines.carried import is_equal, run_on_base
from mmproof.engines.job import NOT_NEEDED, Engine, Job, Options, Result, Verdict
from mmproof.engines.plan import load, plan
from mmproof.engines.results import Outcome, combine
from mmproof.engines.runner import run_jobs, run_jobs_on
from mmproof.engines.watchdog import Watchdog

ENGINES = (Engine.Z3, Engine.HYPOTHESIS, Engine.EXPLORE)
"""TLC checks a TLA+ module, which says nothing of a change to the Python."""


def check_patch(
    patch: Patch,
    claims: Sequence[Claim],
    options: Options,
    engines: Collection[Engine] = ENGINES,
    processes: int | None = None,
    watch: Callable[[list[Result]], None] = lambda results: None,
    scheduler: str | None = None,
) -> list[Outcome]:
    selected = [(claim, patch.policy) for claim in claims]
    chosen = [engine for engine in ENGINES if engine in engines]
    jobs = plan(patch.catalog, selected, options, chosen)
    for engine in {job.engine for job in jobs}:
        load(engine)
    check = Watchdog().check

    def run(some: list[Job], show: Callable[[list[Result]], None]) -> list[Result]:
        if scheduler is None:
            return run_jobs(some, processes, show, check)
        return run_jobs_on(scheduler, some, show)

    first = run([job for job in jobs if not _is_slow(job)], watch)
    refuted = frozenset(each.finding.claim for each in first if _is_refuted(each))
    met = {each.finding.claim for each in first if not each.finding.fault}
    unmet = frozenset(each.finding.claim for each in first) - met
    slow = [replace(job, refuted=refuted, unmet=unmet) for job in jobs if _is_slow(job)]
    if slow and is_equal(patch, first, options, lambda some: run(some, lambda _: watch(first))):
        rest = run_on_base(patch, slow, lambda some: run(some, lambda it: watch(first + it)))
    else:
        rest = run(slow, lambda results: watch(first + results))
    results = [each for each in first + rest if each.finding.bounds != NOT_NEEDED]
    outcomes = combine(selected, results, all_engines=len(chosen) == len(ENGINES))
    stated = {*vars(patch.policy).get("breaks", ()), *vars(patch.policy).get("fixes", ())}
    stated.update(claim.id for claim in patch.claims)
    return [
        replace(each, base=patch.base, is_inherited=each.claim.id not in stated)
        for each in outcomes
    ]


def _is_slow(job: Job) -> bool:
    return job.engine is Engine.Z3 and job.model is not None


def _is_refuted(result: Result) -> bool:
    return result.finding.verdict is Verdict.REFUTED
