"""Many jobs at once, each in a process that can be stopped."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import wait

from mmproof.engines import plan
from mmproof.engines.job import Job, Result
from mmproof.engines.processes import Nursery
from mmproof.engines.worker import Check, Worker

_TICK = 0.5
"""The most seconds between two calls of `watch`."""


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_jobs(
    jobs: Iterable[Job],
    processes: int | None = None,
    watch: Callable[[list[Result]], None] = lambda results: None,
    check: Check = plan.run,
) -> list[Result]:
    """One result for each claim of each job. `watch` is shown the results so far.

    A time-out or a crash costs one claim its answer: the job's others go on in a new process.
    """
    queue = deque(sorted(jobs, key=priority, reverse=True))
    running: list[Worker] = []
    results: list[Result] = []
    with Nursery() as nursery:
        while queue or running:
            while queue and len(running) < (processes or usable_cores()):
                job = queue.popleft()
                if check is plan.run:
                    _preload(job)
                running.append(Worker(job, check, nursery))
            patience = min(worker.deadline for worker in running) - time.monotonic()
            wait([worker.connection for worker in running], max(0, min(patience, _TICK)))
            results += filter(None, [worker.poll() for worker in running])
            queue.extendleft(filter(None, [worker.rest for worker in running if worker.ended]))
            running = [worker for worker in running if not worker.ended]
            watch(results)
    return results


def priority(job: Job) -> tuple[bool, bool, int]:
    """Slow jobs start first, so that the run does not end with one core at work.

    Urgent ones go before them, and there the slow ones last: nobody waits for their other claims.
    """
    size = len(job.claims)
    return bool(job.urgent), job.model is not None, -size if job.urgent else size


def _preload(job: Job) -> None:
    """Import an engine once for all children. If that fails, the child will say why."""
    with suppress(Exception):
        plan.load(job.engine)
