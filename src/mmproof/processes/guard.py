"""Stopping a call that never returns, from within its own process."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

_TICK = 0.02
_GRACE = 0.25
"""Seconds for `finally` clauses to run, before a call that goes on is stopped again."""


class Stuck(KeyboardInterrupt):
    """An interrupt, so that no engine or replay takes it for a broken promise."""


class Guard:
    """Samples the stack on a timer. It counts ticks, so that being suspended is no time-out."""

    def __init__(self, is_watched: Callable[[FrameType], bool] = lambda frame: False) -> None:
        self._is_watched = is_watched
        self.calls: list[FrameType] = []
        """The watched frames that are on the stack, the innermost first."""
        self.call_seconds = 0.0
        """For how long the outermost has been there."""
        self.seconds = 0.0
        self.is_paused = False

    @contextmanager
    def watching(self, complaint: Callable[["Guard"], str | None]) -> Iterator[None]:
        """Raise `Stuck` in the running code at the first tick that finds a complaint."""

        def tick(_: int, frame: FrameType | None) -> None:
            if self.is_paused:
                return
            self._sample(frame)
            if reason := complaint(self):
                signal.setitimer(signal.ITIMER_REAL, _GRACE, _TICK)
                raise Stuck(reason)

        if threading.current_thread() is not threading.main_thread():
            yield  # Only the main thread is told of signals.
            return
        handler = signal.signal(signal.SIGALRM, tick)
        timer = signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, *timer)
            signal.signal(signal.SIGALRM, handler)

    def _sample(self, frame: FrameType | None) -> None:
        calls = [each for each, _ in walk_stack(frame) if self._is_watched(each)]
        is_same_call = calls and calls[-1:] == self.calls[-1:]
        self.call_seconds = self.call_seconds + _TICK if is_same_call else 0
        self.calls = calls
        self.seconds += _TICK
