"""Work that may never end, done in a process of its own."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from multiprocessing import Pipe
from typing import Any, TypeVar

from mmproof.engines.processes import Nursery
from mmproof.engines.worker import cause_of_death, describe_crash

Answer = TypeVar("Answer")


def last_answer(
    answers: Callable[[], Iterator[Answer]], timeout: float, stands: Callable[[Answer], bool]
) -> Answer | str:
    """The last answer that is made in time, or else why there is none.

    If the worker crashes or is killed, only an answer that `stands` is better than saying so.
    """
    deadline, last = time.monotonic() + timeout, None
    with Nursery() as nursery, ExitStack() as pipes:
        # Made only now, or the nursery's janitor would hold it open when the worker dies.
        receiver, sender = map(pipes.enter_context, Pipe(duplex=False))
        with sender:
            child = nursery.start(lambda: _work(answers, sender.send))
        reason = f"timed out after {timeout:g} s: a policy may never return; --timeout allows more"
        while receiver.poll(max(deadline - time.monotonic(), 0)):
            try:
                message = receiver.recv()
            except (EOFError, OSError):
                message = cause_of_death(nursery.end(child))
            if message is None:
                reason = "the comparison gave no answer"
                break
            if isinstance(message, str):
                return last if last is not None and stands(last) else message
            last = message
    return reason if last is None else last


def _work(answers: Callable[[], Iterator[Any]], send: Callable[[Any], None]) -> None:
    try:
        for answer in answers():
            send(answer)
        send(None)
    except BaseException as error:
        send(f"the comparison crashed at {describe_crash(error)}")
