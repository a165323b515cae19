"""One job in one child process, which sends back each finding as it is made."""

import gc
import io
import pickle
import signal
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import replace
from multiprocessing import Pipe
from pathlib import Path

from mmproof.engines.job import Finding, Job, Result, Verdict
from mmproof.engines.processes import Nursery
from mmproof.errors import ClaimError

Check = Callable[[Job], Iterator[Finding]]


class Worker:
    def __init__(self, job: Job, check: Check, nursery: Nursery) -> None:
        self._job = job
        self._nursery = nursery
        self._waiting = list(job.claims)
        self._started = time.monotonic()
        self.ended = False
        self.connection, sender = Pipe(duplex=False)
        with sender:
            self._child = nursery.start(lambda: _work(job, check, sender.send_bytes))

    @property
    def deadline(self) -> float:
        return self._started + self._job.options.timeout

    @property
    def rest(self) -> Job | None:
        """The part of the job that has no result yet."""
        return replace(self._job, claims=tuple(self._waiting)) if self._waiting else None

    def poll(self) -> Result | None:
        """The next result, if one is due. A failure is blamed on the claim being checked."""
        if not self.connection.poll():
            if time.monotonic() < self.deadline:
                return None
            self._end()
            return self._unknown(_timed_out(self._job))
        try:
            message = self.connection.recv_bytes()
        except (EOFError, OSError):
            return self._unknown(cause_of_death(self._end()))
        answer, seconds = decode(message, self._job)
        if isinstance(answer, Finding) and answer.claim in self._waiting:
            return self._result(answer, seconds)
        self._end()
        if isinstance(answer, ClaimError):
            raise answer
        stray = "the engine answered for a claim that was not waiting"
        return self._unknown(answer if isinstance(answer, str) else stray)

    def _unknown(self, reason: str) -> Result:
        finding = Finding(self._waiting[0], Verdict.UNKNOWN, reason)
        return self._result(finding, time.monotonic() - self._started)

    def _result(self, finding: Finding, seconds: float) -> Result:
        self._waiting.remove(finding.claim)
        self._started = time.monotonic()
        if not self._waiting and not self.ended:
            self._end()
        return Result(self._job.engine, self._job.policy, finding, seconds)

    def _end(self) -> int:
        self.ended = True
        status = self._nursery.end(self._child)
        self.connection.close()
        return status


def _timed_out(job: Job) -> str:
    return f"timed out after {job.options.timeout:g} s; --timeout allows more"


def cause_of_death(status: int) -> str:
    if status >= 0:
        return f"the worker exited with status {status} and no answer"
    hint = ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
    return f"the worker died of signal {-status} ({signal.strsignal(-status)}){hint}"


def describe_crash(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    what = " ".join(f"{type(error).__name__}: {error}".split())[:300].removesuffix(":")
    return f"{Path(place.filename).name}:{place.lineno}: {what}"


def _work(job: Job, check: Check, send: Callable[[bytes], None]) -> None:
    """Runs in the child. Sends findings, then the reason why there are no more."""
    # Searches build millions of objects that all stay alive, so frequent collection is wasted.
    gc.freeze()
    gc.set_threshold(500_000, 50, 100)
    started = time.monotonic()
    try:
        for finding in check(job):
            seconds = time.monotonic() - started
            # The parent may be too busy to see a deadline pass; the verdict must not depend on it.
            in_time = seconds <= job.options.timeout
            send(encode(finding if in_time else _timed_out(job), seconds, job))
            started = time.monotonic()
        reason: str | ClaimError = "the engine gave no answer"
    except ClaimError as error:
        reason = error
    except BaseException as error:
        reason = f"the engine crashed at {describe_crash(error)}"
    send(encode(reason, 0, job))


def _inherited(job: Job) -> list[object]:
    """What both processes already have. It is sent by position, since it may have no name."""
    settings = [job.model.settings_type] if job.model else []
    return [job.policy, *job.claims, *settings]


def encode(answer: Finding | str | ClaimError, seconds: float, job: Job) -> bytes:
    positions = {id(each): position for position, each in enumerate(_inherited(job))}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return positions.get(id(value))

    stream = io.BytesIO()
    Pickler(stream).dump((answer, seconds))
    return stream.getvalue()


def decode(message: bytes, job: Job) -> tuple[Finding | str | ClaimError, float]:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, position: int) -> object:
            return _inherited(job)[position]

    answer, seconds = Unpickler(io.BytesIO(message)).load()
    return answer, seconds
