"""Jobs as tasks for the process pool, on this machine or on a Dask cluster."""

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from typing_extensions import override

from mmproof.claims.catalog import built_in
from mmproof.claims.patch import PatchText, patch_text
from mmproof.engines import plan
from mmproof.engines.job import Engine, Finding, Job, Options, Result, Verdict
from mmproof.engines.watchdog import Watchdog
from mmproof.errors import ClaimError, InputError
from mmproof.processes import pool
from mmproof.processes.cluster import distribute
from mmproof.processes.remote import leave_if_orphaned

Check = Callable[[Job], Iterator[Finding]]
Watch = Callable[[list[Result]], None]


def run_jobs(
    jobs: Iterable[Job],
    processes: int | None = None,
    watch: Watch = lambda results: None,
    check: Check = plan.run,
) -> list[Result]:
    """One result for each claim of each job. `watch` is shown the results so far.

    A time-out or a crash costs one claim its answer: the job's others go on in a new process.
    """
    results: list[Result] = []
    tasks = [_JobTask(job, check, results) for job in sorted(jobs, key=_priority, reverse=True)]
    pool.run_tasks(tasks, processes, lambda: watch(results))
    return results


def _priority(job: Job) -> tuple[bool, bool, int]:
    """Slow jobs start first, so that the run does not end with one core at work.

    Urgent ones go before them, and there the slow ones last: nobody waits for their other claims.
    """
    size = len(job.claims)
    return bool(job.urgent), job.model is not None, -size if job.urgent else size


def _inherited(job: Job) -> list[object]:
    settings = [job.model.settings_type] if job.model else []
    return [job.policy, *job.claims, *settings]


class _JobTask(pool.Task[Finding | ClaimError]):
    name = "engine"

    def __init__(self, job: Job, check: Check, results: list[Result]) -> None:
        self._job, self._check, self._results = job, check, results
        self._waiting = list(job.claims)
        self.timeout, self.inherited = job.options.timeout, _inherited(job)

    @override
    def prepare(self) -> None:
        """Import an engine once for all children. If that fails, the child will say why."""
        if self._check is plan.run:
            with suppress(Exception):
                plan.load(self._job.engine)

    @override
    def work(self) -> Iterator[Finding | ClaimError]:
        # Searches build millions of objects that all stay alive, so frequent collection is wasted.
        gc.set_threshold(500_000, 50, 100)
        waiting = set(self._waiting)
        try:
            for finding in self._check(replace(self._job, claims=tuple(self._waiting))):
                if finding.claim not in waiting:
                    raise LookupError("it answered for a claim that was not waiting")
                waiting.remove(finding.claim)
                yield finding
        except ClaimError as error:
            # Once Dask is imported, an error is pickled with its causes, which may form a cycle.
            yield ClaimError(str(error))

    @override
    def answered(self, answer: Finding | ClaimError, seconds: float) -> None:
        if isinstance(answer, ClaimError):
            raise answer
        self._waiting.remove(answer.claim)
        self._results.append(Result(self._job.engine, self._job.policy, answer, seconds))
        self.is_done = not self._waiting

    @override
    def exited(self, how: pool.Exit, seconds: float) -> None:
        """The claim that was being checked takes the blame."""
        self.answered(Finding(self._waiting[0], Verdict.UNKNOWN, how.reason), seconds)


class _NamedJob(NamedTuple):
    engine: Engine
    policy: str
    claims: tuple[str, ...]
    options: Options
    refuted: tuple[str, ...] | None


def run_jobs_on(
    address: str, jobs: Iterable[Job], watch: Watch = lambda results: None
) -> list[Result]:
    """As `run_jobs`, which each Dask worker calls in its turn, so that the same time-outs hold."""
    queue = sorted(jobs, key=_priority, reverse=True)
    if not queue:
        return []
    if any(job.options.smt2 for job in queue):
        raise InputError("--smt2 cannot go with --scheduler: the files would stay on the workers")
    patch = patch_text(queue[0].catalog.modules)
    named = list(map(_named, queue))
    results: list[Result] = []
    for index, message in distribute(address, _run_named, patch, named, lambda: watch(results)):
        results.extend(pool.loads(message, _inherited(queue[index])))
    return results


def _named(job: Job) -> _NamedJob:
    claims = tuple(each.id for each in job.claims)
    refuted = None if job.refuted is None else tuple(each.id for each in job.refuted)
    return _NamedJob(job.engine, job.policy.name, claims, job.options, refuted)


def _run_named(patch: PatchText | None, named: _NamedJob) -> bytes:
    catalog = patch.load().catalog if patch else built_in()
    claims = tuple(map(catalog.claim, named.claims))
    refuted = None if named.refuted is None else frozenset(map(catalog.claim, named.refuted))
    job = Job(named.engine, catalog.policy(named.policy), claims, catalog, named.options, refuted)
    plan.load(job.engine)  # Before the first claim's time starts to run.
    results = run_jobs([job], 1, leave_if_orphaned, Watchdog().check if patch else plan.run)
    return pool.dumps(results, _inherited(job))
