"""Running a user's policy in this process, where it may raise, print or never return."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from traceback import walk_tb

from mmproof.claims.catalog import built_in
from mmproof.errors import InputError
from mmproof.policies.base import Policy
from mmproof.processes.guard import Guard, Stuck

CALL_TIMEOUT = 10.0
"""Seconds for one call into the user's file."""


def long_call(guard: Guard, timeout: float = math.inf) -> str | None:
    if guard.call_seconds > (limit := min(timeout, CALL_TIMEOUT)):
        return f"{guard.calls[0].f_code.co_name} did not return in {limit:g} s"
    return None


@contextmanager
def blaming(
    policy: type[Policy],
    complaint: Callable[[Guard], str | None] = long_call,
    when: Callable[[], str] = lambda: "",
) -> Iterator[Guard]:
    """Whatever goes wrong meanwhile is an `InputError` that names a line of the policy's file."""
    names = vars(sys.modules[policy.__module__])
    guard = Guard(lambda frame: frame.f_globals is names)
    try:
        with guard.watching(complaint), redirect_stdout(sys.stderr):
            yield guard
    except (Exception, SystemExit, Stuck) as error:
        frames = list(walk_tb(error.__traceback__))
        raiser, _ = frames[-1]
        if raiser.f_globals is not names and isinstance(error, InputError | OSError | SystemExit):
            raise
        lines = [f":{line}" for frame, line in frames if frame.f_globals is names]
        place = Path(names["__file__"]).name + "".join(lines[-1:])
        cause = " ".join(str(error).split())[:300]
        if not isinstance(error, Stuck):
            cause = f"the policy led to {type(error).__name__}: {cause}".removesuffix(": ")
        raise InputError(f"{place}: {cause}{when()}") from None


@contextmanager
def guarded(policy: type[Policy] | None = None) -> Iterator[None]:
    """As `blaming`, if the policy is a user's."""
    if policy is None or policy in built_in().policies.values():
        yield
        return
    with blaming(policy):
        yield
