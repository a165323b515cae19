"""Running a search in a fork, so that a mutant can neither hang the run nor leave a mark on it."""

import resource
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from mmproof.processes.pool import Cause, run_in_child

Item = TypeVar("Item")

PATIENCE = 2.0
"""CPU seconds after which one case is taken to hang. On a real policy it takes milliseconds."""

_MEMORY = 3 << 30


def within(seconds: float, items: Iterable[Item]) -> Iterator[Item]:
    """The first items, for as long as the CPU time lasts."""
    deadline = time.process_time() + seconds
    for item in items:
        yield item
        if time.process_time() > deadline:
            return


def isolated(search: Callable[[], Iterable[Any]], seconds: float) -> tuple[list[Any], bool]:
    """What the search yields, and whether it overran its CPU time."""

    def work() -> Iterator[Any]:
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
        try:
            yield from search()
        except Exception:
            # A mutant can break the search itself. No claim has then said anything of it.
            traceback.print_exc(limit=-1)

    found, how = run_in_child("search", work, cpu_limit=seconds)
    if how.cause is Cause.CRASHED:
        raise SystemExit(how.reason)
    return found, how.cause is Cause.TIMED_OUT
