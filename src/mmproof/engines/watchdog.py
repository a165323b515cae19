"""Stops a policy that never returns, so that the time-out is paid once and not for each claim."""

import mmap
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import FrameType

from mmproof.engines import plan
from mmproof.engines.job import Engine, Finding, Job, Verdict
from mmproof.processes.guard import Guard, Stuck
from mmproof.processes.pool import timed_out

_LONG_CALL = 0.2
"""Seconds. A decision takes microseconds, so one that lasts this long is suspect."""
_SOLVER_SLOWDOWN = 5
_MARGIN = 0.9
"""The share of the time-out after which a job ends itself, before it is ended from outside."""


class Watchdog:
    """Made before the workers are forked. Once one has waited in vain, the others do not wait."""

    def __init__(self) -> None:
        self._has_hung = mmap.mmap(-1, 1)

    def check(self, job: Job) -> Iterator[Finding]:
        """As `plan.run`, in a worker."""
        waiting = job.claims
        while waiting:
            findings = plan.run(replace(job, claims=waiting))
            try:
                while waiting:
                    yield self._next(job, findings)
                    waiting = waiting[1:]
            except Stuck as stuck:
                # The claims on a model share their runs, so each would get stuck in the same way.
                lost = waiting if job.model else waiting[:1]
                yield from (Finding(claim, Verdict.UNKNOWN, str(stuck)) for claim in lost)
                waiting = waiting[len(lost) :]

    def _next(self, job: Job, findings: Iterator[Finding]) -> Finding:
        deadline = time.monotonic() + _MARGIN * job.options.timeout
        with Guard(partial(_is_of_policy, job)).watching(partial(self._complaint, job, deadline)):
            return next(findings)

    def _complaint(self, job: Job, deadline: float, guard: Guard) -> str | None:
        is_solver, is_late = job.engine is Engine.Z3, time.monotonic() > deadline
        is_long = guard.call_seconds >= _LONG_CALL * (_SOLVER_SLOWDOWN if is_solver else 1)
        if is_long and (is_late or self._has_hung[0]):
            self._has_hung[0] = 1
            own = (it for it in guard.calls if it.f_globals["__name__"] == job.policy.__module__)
            code = next(own, guard.calls[-1]).f_code
            call = f"{code.co_name} at {Path(code.co_filename).name}:{code.co_firstlineno}"
            return f"timed out after {job.options.timeout:g} s: {call} did not return"
        if is_late and job.model and (guard.call_seconds or not is_solver):
            return timed_out(job.options.timeout)
        return None


def _is_of_policy(job: Job, frame: FrameType) -> bool:
    module = str(frame.f_globals.get("__name__"))
    return module == job.policy.__module__ or module.startswith("mmproof.policies.")
