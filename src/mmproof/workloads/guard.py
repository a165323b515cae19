"""Simulating a user's policy, under a time limit for each operation."""

import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout

from typing_extensions import override

from mmproof.claims.guard import blaming, long_call
from mmproof.machine.operations import Operation
from mmproof.processes.guard import Guard
from mmproof.workloads.simulation import Decision, Settings, Simulation, simulate
from mmproof.workloads.workload import Summary, Workload

TIMEOUT = 60.0
"""Seconds for one operation, which may be a read of 2 GiB."""

Explain = Callable[[Decision], object]


def simulate_guarded(
    workload: Workload, settings: Settings, timeout: float = TIMEOUT, explain: Explain | None = None
) -> Simulation:
    """As `simulate`, but whatever `settings.policy` does wrong is an `InputError`."""
    if settings.policy is None:
        return simulate(workload, settings, explain)
    timed, stdout = _Timed(workload), sys.stdout

    def complaint(guard: Guard) -> str | None:
        if timed.since is not None and guard.seconds - timed.since > timeout + 1:
            return f"no progress in {timeout:g} s (--timeout allows more)"
        return long_call(guard, timeout)

    def explain_unguarded(decision: Decision) -> None:
        assert explain is not None
        timed.guard.is_paused = True  # The output may be waiting for a pager.
        with redirect_stdout(stdout):
            explain(decision)
        timed.guard.is_paused = False

    with blaming(settings.policy, complaint, lambda: f", at operation {timed.begun:,}") as guard:
        timed.guard = guard
        return simulate(timed, settings, explain_unguarded if explain else None)


class _Timed(Workload):
    """A workload that knows which of its operations is under way, and since when."""

    guard: Guard

    def __init__(self, workload: Workload) -> None:
        self.name, self._workload = workload.name, workload
        self.begun = 0
        self.since: float | None = None

    @override
    def summary(self) -> Summary:
        return self._workload.summary()

    @override
    def _operations(self, summary: Summary) -> Iterator[Operation]:
        self.begun = 0  # It is run once for each timing.
        for operation in self._workload:
            self.begun += 1
            self.since = self.guard.seconds
            yield operation
            self.since = None
