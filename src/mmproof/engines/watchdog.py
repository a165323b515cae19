"""Stops a policy that never returns, so that the time-out is paid once and not for each claim."""

import mmap
import signal
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from traceback import walk_stack
from types import FrameType

from mmproof.engines import plan
from mmproof.engines.job import Engine, Finding, Job, Verdict

_TICK = 0.02
_LONG_CALL = 10
"""Ticks. A decision takes microseconds, so one that is seen this often in a row is suspect."""
_SOLVER_SLOWDOWN = 5
_MARGIN = 0.9
"""The share of the time-out after which a job ends itself, before it is ended from outside."""


class _Stuck(KeyboardInterrupt):
    """No engine takes an interrupt for a failure of the policy."""


class Watchdog:
    """Made before the workers are forked. Once one has waited in vain, the others do not wait."""

    def __init__(self) -> None:
        self._has_hung = mmap.mmap(-1, 1)
        self._call: FrameType | None = None
        self._ticks, self._since = 0, 0.0

    def check(self, job: Job) -> Iterator[Finding]:
        """As `plan.run`, in a worker."""
        signal.signal(signal.SIGALRM, lambda _, frame: self._look(job, frame))
        waiting = job.claims
        while waiting:
            findings = plan.run(replace(job, claims=waiting))
            try:
                while waiting:
                    yield self._next(findings)
                    waiting = waiting[1:]
            except _Stuck as stuck:
                # The claims on a model share their runs, so each would get stuck in the same way.
                lost = waiting if job.model else waiting[:1]
                yield from (Finding(claim, Verdict.UNKNOWN, str(stuck)) for claim in lost)
                waiting = waiting[len(lost) :]

    def _next(self, findings: Iterator[Finding]) -> Finding:
        self._since = time.monotonic()
        signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
        try:
            return next(findings)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)

    def _look(self, job: Job, frame: FrameType | None) -> None:
        calls = [each for each, _ in walk_stack(frame) if _is_of_policy(each, job)]
        call = calls[-1] if calls else None
        self._ticks = self._ticks + 1 if call and call is self._call else 0
        self._call = call
        is_solver = job.engine is Engine.Z3
        is_late = time.monotonic() - self._since > _MARGIN * job.options.timeout
        timed_out = f"timed out after {job.options.timeout:g} s"
        is_long = self._ticks >= _LONG_CALL * (_SOLVER_SLOWDOWN if is_solver else 1)
        if is_long and (is_late or self._has_hung[0]):
            self._has_hung[0] = 1
            own = (each for each in calls if each.f_globals["__name__"] == job.policy.__module__)
            code = next(own, calls[-1]).f_code
            place = f"{Path(code.co_filename).name}:{code.co_firstlineno}"
            raise _Stuck(f"{timed_out}: {code.co_name} at {place} did not return")
        if is_late and job.model and (self._ticks or not is_solver):
            raise _Stuck(f"{timed_out}; --timeout allows more")


def _is_of_policy(frame: FrameType, job: Job) -> bool:
    module = str(frame.f_globals.get("__name__"))
    return module == job.policy.__module__ or module.startswith("mmproof.policies.")
