"""Many tasks at once, each in a child process that sends back its answers as it makes them."""

import io
import math
import os
import pickle
import signal
import time
import traceback
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from multiprocessing import Pipe
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from typing_extensions import override

from mmproof.processes.children import Children

Answer = TypeVar("Answer")

TICK = 0.5
"""The most seconds between two calls of `tick`."""


class Cause(Enum):
    RETURNED = auto()
    TIMED_OUT = auto()
    CRASHED = auto()


class Exit(NamedTuple):
    """Why a child has no more answers."""

    cause: Cause
    reason: str


class Task(ABC, Generic[Answer]):
    """Until it is done, a task is given a child, and another if that one exits."""

    name = "task"
    timeout = math.inf
    """Seconds for the next answer."""
    cpu_limit = 0.0
    """Seconds of processor time for each child, or 0 for no limit."""
    inherited: Sequence[object] = ()
    """What both processes already have. It is sent by position, since it may have no name."""
    is_done = False

    def prepare(self) -> None:
        """Runs in the parent, just before the fork."""

    @abstractmethod
    def work(self) -> Iterable[Answer]:
        """Runs in the child."""

    @abstractmethod
    def answered(self, answer: Answer, seconds: float) -> None: ...

    @abstractmethod
    def exited(self, how: Exit, seconds: float) -> None: ...


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    tasks: Iterable[Task[Any]],
    processes: int | None = None,
    tick: Callable[[], None] = lambda: None,
) -> None:
    """Start the tasks in their order. An exception from one of them in the parent ends them all."""
    queue = deque(tasks)
    running: list[_Worker] = []
    with Children() as children:
        while queue or running:
            while queue and len(running) < (processes or usable_cores()):
                running.append(_Worker(queue.popleft(), children))
            patience = min(worker.deadline for worker in running) - time.monotonic()
            wait([worker.connection for worker in running], max(0, min(patience, TICK)))
            for worker in running:
                worker.poll()
            queue.extendleft(it.task for it in running if it.has_ended and not it.task.is_done)
            running = [worker for worker in running if not worker.has_ended]
            tick()


class _Worker:
    def __init__(self, task: Task[Any], children: Children) -> None:
        task.prepare()
        self.task, self._children = task, children
        self._since = time.monotonic()
        self.has_ended = False
        self.connection, sender = Pipe(duplex=False)
        with sender:
            self._child = children.start(lambda: _serve(task, sender.send_bytes))

    @property
    def deadline(self) -> float:
        return self._since + self.task.timeout

    def poll(self) -> None:
        if (message := self._receive()) is None:
            return
        answer, seconds = message
        if isinstance(answer, Exit):
            self._end()
            self.task.exited(answer, time.monotonic() - self._since)
            return
        self.task.answered(answer, seconds)
        self._since = time.monotonic()
        if self.task.is_done:
            self._end()

    def _receive(self) -> tuple[Any, float] | None:
        late = Exit(Cause.TIMED_OUT, timed_out(self.task.timeout))
        if not self.connection.poll():
            return None if time.monotonic() < self.deadline else (late, 0)
        try:
            message = self.connection.recv_bytes()
        except (EOFError, OSError):
            return _death(self._end()), 0
        answer, seconds = loads(message, self.task.inherited)
        # The parent may be too busy to see a deadline pass; the outcome must not depend on it.
        return answer if seconds <= self.task.timeout else late, seconds

    def _end(self) -> int:
        if not self.has_ended:
            self.has_ended, self._status = True, self._children.end(self._child)
            self.connection.close()
        return self._status


def timed_out(seconds: float) -> str:
    return f"timed out after {seconds:g} s; --timeout allows more"


def _death(status: int) -> Exit:
    if status >= 0:
        return Exit(Cause.CRASHED, f"the worker exited with status {status} and no answer")
    if -status == signal.SIGPROF:
        return Exit(Cause.TIMED_OUT, "the worker used up its processor time")
    hint = ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
    name = signal.strsignal(-status)
    return Exit(Cause.CRASHED, f"the worker died of signal {-status} ({name}){hint}")


def _serve(task: Task[Any], send: Callable[[bytes], None]) -> None:
    """Runs in the child. Sends the answers, and then why there are no more."""
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, task.cpu_limit)
    since = time.monotonic()
    try:
        for answer in task.work():
            send(dumps((answer, time.monotonic() - since), task.inherited))
            since = time.monotonic()
        last = Exit(Cause.RETURNED, f"the {task.name} gave no answer")
    except BaseException as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        what = " ".join(f"{type(error).__name__}: {error}".split())[:300].removesuffix(":")
        last = Exit(Cause.CRASHED, f"the {task.name} crashed at {place}: {what}")
    send(dumps((last, 0), ()))


def dumps(value: object, inherited: Sequence[object]) -> bytes:
    positions = {id(each): position for position, each in enumerate(inherited)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return positions.get(id(value))

    stream = io.BytesIO()
    Pickler(stream).dump(value)
    return stream.getvalue()


def loads(message: bytes, inherited: Sequence[object]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, position: int) -> object:
            return inherited[position]

    return Unpickler(io.BytesIO(message)).load()


def run_in_child(
    name: str, work: Callable[[], Iterable[Answer]], timeout: float = math.inf, cpu_limit: float = 0
) -> tuple[list[Answer], Exit]:
    """The answers that one child gives within `timeout` in all, and why it gave no more."""
    task = _Collector(work)
    task.name, task.timeout, task.cpu_limit = name, timeout, cpu_limit
    run_tasks([task])
    return task.answers, task.how


class _Collector(Task[Answer]):
    how: Exit

    def __init__(self, work: Callable[[], Iterable[Answer]]) -> None:
        self._work = work
        self.answers: list[Answer] = []

    @override
    def work(self) -> Iterable[Answer]:
        return self._work()

    @override
    def answered(self, answer: Answer, seconds: float) -> None:
        self.answers.append(answer)
        self.timeout -= seconds

    @override
    def exited(self, how: Exit, seconds: float) -> None:
        self.how, self.is_done = how, True
