"""Simulating a user's policy, which may raise, print or never return."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from pathlib import Path
from traceback import walk_stack, walk_tb
from types import FrameType

from typing_extensions import override

from mmproof.errors import InputError
from mmproof.workloads.operations import Operation, Summary, Workload
from mmproof.workloads.simulation import Decision, Run, Settings, simulate

TIMEOUT = 60.0
"""Seconds for one operation, which may be a read of 2 GiB."""
CALL_TIMEOUT = 10.0
"""Seconds for one call into the user's file."""
_TICK = 0.1

Explain = Callable[[Decision], object]


class _Stuck(BaseException):
    pass


def simulate_guarded(
    workload: Workload, settings: Settings, timeout: float = TIMEOUT, explain: Explain | None = None
) -> Run:
    """As `simulate`, but whatever `settings.policy` does wrong is an `InputError`."""
    if settings.policy is None:
        return simulate(workload, settings, explain)
    module = sys.modules[settings.policy.__module__]
    watched = _Watched(workload, module.__name__, timeout, explain)
    handler = signal.signal(signal.SIGALRM, watched.look)
    timer = signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
    try:
        with redirect_stdout(sys.stderr):
            return simulate(watched, settings, watched.explain if explain else None)
    except (Exception, SystemExit, _Stuck) as error:
        frames = list(walk_tb(error.__traceback__))
        lines = [f":{line}" for frame, line in frames if frame.f_globals is vars(module)]
        is_signal = isinstance(error, SystemExit) and frames[-1][0].f_globals is not vars(module)
        if isinstance(error, InputError) or is_signal or watched.is_explaining:
            raise
        place = Path(str(module.__file__)).name + "".join(lines[-1:])
        raise InputError(f"{place}: {_cause(error)}, at operation {watched.begun:,}") from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)


def _cause(error: BaseException) -> str:
    text = " ".join(str(error).split())[:300]
    if isinstance(error, _Stuck):
        return text
    return f"the policy led to {type(error).__name__}: {text}".removesuffix(": ")


class _Watched(Workload):
    """Counts ticks and not seconds, so that being suspended or paged through is no time-out."""

    def __init__(
        self, workload: Workload, module: str, timeout: float, explain: Explain | None
    ) -> None:
        self.name, self._workload, self._module = workload.name, workload, module
        self._timeout, self._explain, self._stdout = timeout, explain, sys.stdout
        self.begun, self.is_explaining = 0, False
        self._operation_ticks: int | None = None
        self._call: FrameType | None = None
        self._call_ticks = 0

    @override
    def summary(self) -> Summary:
        return self._workload.summary()

    @override
    def _operations(self, summary: Summary) -> Iterator[Operation]:
        for operation in self._workload:
            self.begun += 1
            self._operation_ticks = 0
            yield operation
            self._operation_ticks = None

    def explain(self, decision: Decision) -> None:
        assert self._explain is not None
        self.is_explaining = True
        with redirect_stdout(self._stdout):
            self._explain(decision)
        self.is_explaining = False

    def look(self, _: int, frame: FrameType | None) -> None:
        if self.is_explaining:
            return
        stack = (each for each, _ in walk_stack(frame))
        calls = [each for each in stack if each.f_globals.get("__name__") == self._module]
        call = calls[-1] if calls else None
        self._call_ticks = self._call_ticks + 1 if call and call is self._call else 0
        self._call = call
        if self._call_ticks * _TICK > (limit := min(self._timeout, CALL_TIMEOUT)):
            raise _Stuck(f"{calls[0].f_code.co_name} did not return in {limit:g} s")
        if self._operation_ticks is not None:
            self._operation_ticks += 1
            if self._operation_ticks * _TICK > self._timeout + 1:
                raise _Stuck(f"no progress in {self._timeout:g} s (--timeout allows more)")
