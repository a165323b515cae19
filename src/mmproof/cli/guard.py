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
"""Seconds of processor time for one call into the user's file."""
_TICK = 0.1


class _Stuck(BaseException):
    """Not an `Exception`, which a replay would take for a broken promise."""


@contextmanager
def guarded(policy: type[Policy] | None = None) -> Iterator[None]:
    """Whatever a user's file does wrong meanwhile is an `InputError`, and not a traceback."""
    if policy is None or policy in built_in().policies.values():
        yield
        return
    names = vars(sys.modules[policy.__module__])
    call, ticks = None, 0

    def look(_: int, frame: FrameType | None) -> None:
        nonlocal call, ticks
        calls = [each for each, _ in walk_stack(frame) if each.f_globals is names]
        ticks = ticks + 1 if calls and calls[-1] is call else 0
        call = calls[-1] if calls else None
        if ticks * _TICK > CALL_TIMEOUT:
            raise _Stuck(f"{calls[0].f_code.co_name} did not return in {CALL_TIMEOUT:g} s")

    handler = signal.signal(signal.SIGPROF, look)
    timer = signal.setitimer(signal.ITIMER_PROF, _TICK, _TICK)
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit, _Stuck) as error:
        frames = list(walk_tb(error.__traceback__))
        is_ours = frames[-1][0].f_globals is not names
        if is_ours and isinstance(error, InputError | OSError | SystemExit):
            raise
        lines = [f":{line}" for frame, line in frames if frame.f_globals is names]
        text = " ".join(str(error).split())[:300]
        cause = text if isinstance(error, _Stuck) else f"it led to {type(error).__name__}: {text}"
        place = Path(names["__file__"]).name + "".join(lines[-1:])
        raise InputError(f"{place}: {cause.removesuffix(': ')}") from None
    finally:
        signal.setitimer(signal.ITIMER_PROF, *timer)
        signal.signal(signal.SIGPROF, handler)
