"""Simulating a user's policy, under a time limit for each operation."""

import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from types import FrameType

from typing_extensions import override

from mmproof.claims.guard import TICK, Guard, Stuck
from mmproof.machine.operations import Operation
from mmproof.policies.base import Policy
from mmproof.workloads.simulation import Decision, Run, Settings, simulate
from mmproof.workloads.workload import Summary, Workload

TIMEOUT = 60.0
"""Seconds for one operation, which may be a read of 2 GiB."""

Explain = Callable[[Decision], object]


def simulate_guarded(
    workload: Workload, settings: Settings, timeout: float = TIMEOUT, explain: Explain | None = None
) -> Run:
    """As `simulate`, but whatever `settings.policy` does wrong is an `InputError`."""
    if settings.policy is None:
        return simulate(workload, settings, explain)
    watched = _Watched(workload, settings.policy, timeout, explain)
    with watched.watching():
        return simulate(watched, settings, watched.explain if explain else None)


class _Watched(Guard, Workload):
    """A workload that knows which of its operations is under way, and for how long."""

    def __init__(
        self, workload: Workload, policy: type[Policy], timeout: float, explain: Explain | None
    ) -> None:
        super().__init__(policy, timeout)
        self.name, self._workload = workload.name, workload
        self._timeout, self._explain, self._stdout = timeout, explain, sys.stdout
        self._begun, self._is_explaining = 0, False
        self._operation_ticks: int | None = None

    @override
    def summary(self) -> Summary:
        return self._workload.summary()

    @override
    def _operations(self, summary: Summary) -> Iterator[Operation]:
        for operation in self._workload:
            self._begun += 1
            self._operation_ticks = 0
            yield operation
            self._operation_ticks = None

    def explain(self, decision: Decision) -> None:
        assert self._explain is not None
        self._is_explaining = True
        with redirect_stdout(self._stdout):
            self._explain(decision)
        self._is_explaining = False

    @override
    def tick(self, frame: FrameType | None) -> None:
        if self._is_explaining:  # The output may be waiting for a pager.
            return
        super().tick(frame)
        if self._operation_ticks is not None:
            self._operation_ticks += 1
            if self._operation_ticks * TICK > self._timeout + 1:
                raise Stuck(f"no progress in {self._timeout:g} s (--timeout allows more)")

    @override
    def blame(self, error: BaseException) -> str:
        return f"{super().blame(error)}, at operation {self._begun:,}"
