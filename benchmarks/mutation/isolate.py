"""Running a search in a fork, so that a mutant can neither hang the run nor leave a mark on it."""

import json
import os
import resource
import signal
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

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
    """What the search yields, which must suit JSON, and whether it overran its CPU time."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        _serve(search, seconds, writing)
    os.close(writing)
    with os.fdopen(reading) as lines:
        found = [json.loads(line) for line in lines]
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status not in (0, -signal.SIGPROF):
        raise SystemExit(f"a search ended with status {status}")
    return found, status != 0


def _serve(search: Callable[[], Iterable[Any]], seconds: float, descriptor: int) -> None:
    status = 1
    try:
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
        signal.setitimer(signal.ITIMER_PROF, seconds)
        for each in search():
            os.write(descriptor, f"{json.dumps(each)}\n".encode())
        status = 0
    except Exception:
        # A mutant can break the search itself. No claim has then said anything of it.
        traceback.print_exc(limit=-1)
        status = 0
    finally:
        os._exit(status)
