"""Running a user's policy in this process, where it may raise, print or never return."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from traceback import walk_stack, walk_tb
from types import FrameType

from mmproof.claims.catalog import built_in
from mmproof.errors import InputError
from mmproof.policies.base import Policy

CALL_TIMEOUT = 10.0
"""Seconds for one call into the user's file."""
TICK = 0.1


class Stuck(BaseException):
    """Not an `Exception`, which a replay would take for a broken promise."""


class Guard:
    """Counts ticks and not seconds, so that being suspended is no time-out."""

    def __init__(self, policy: type[Policy], timeout: float = CALL_TIMEOUT) -> None:
        self._names = vars(sys.modules[policy.__module__])
        self._limit = min(timeout, CALL_TIMEOUT)
        self._call: FrameType | None = None
        self._ticks = 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        handler = signal.signal(signal.SIGALRM, lambda _, frame: self.tick(frame))
        timer = signal.setitimer(signal.ITIMER_REAL, TICK, TICK)
        try:
            with redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit, Stuck) as error:
            *_, (raiser, _) = walk_tb(error.__traceback__)
            is_ours = raiser.f_globals is not self._names
            if is_ours and isinstance(error, InputError | OSError | SystemExit):
                raise
            raise InputError(self.blame(error)) from None
        finally:
            signal.setitimer(signal.ITIMER_REAL, *timer)
            signal.signal(signal.SIGALRM, handler)

    def tick(self, frame: FrameType | None) -> None:
        calls = [each for each, _ in walk_stack(frame) if each.f_globals is self._names]
        self._ticks = self._ticks + 1 if calls and calls[-1] is self._call else 0
        self._call = calls[-1] if calls else None
        if self._ticks * TICK > self._limit:
            raise Stuck(f"{calls[0].f_code.co_name} did not return in {self._limit:g} s")

    def blame(self, error: BaseException) -> str:
        frames = walk_tb(error.__traceback__)
        lines = [f":{line}" for frame, line in frames if frame.f_globals is self._names]
        place = Path(self._names["__file__"]).name + "".join(lines[-1:])
        cause = " ".join(str(error).split())[:300]
        if not isinstance(error, Stuck):
            cause = f"the policy led to {type(error).__name__}: {cause}".removesuffix(": ")
        return f"{place}: {cause}"


@contextmanager
def guarded(policy: type[Policy] | None = None) -> Iterator[None]:
    """Whatever a user's file does wrong meanwhile is an `InputError`, and not a traceback."""
    if policy is None or policy in built_in().policies.values():
        yield
        return
    with Guard(policy).watching():
        yield
