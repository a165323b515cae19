"""Talking to the recorder, which runs here or in a guest: a line goes in, and a line comes out."""

import ctypes
import os
import select
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from mmproof.errors import InputError
from mmproof.kernel.calls import Call

_PR_SET_PDEATHSIG = 1
_LONGEST_ANSWER = 2**24


class Channel:
    """`blame` words the error when the recorder has ended, or, if given the seconds, is silent."""

    def __init__(
        self,
        process: subprocess.Popen[bytes],
        patience: float,
        blame: Callable[[float], InputError],
    ) -> None:
        assert process.stdin is not None and process.stdout is not None
        self._process, self._input, self._output = process, process.stdin, process.stdout
        self._patience, self._blame, self._unread = patience, blame, b""

    def ask(self, *call: str | int) -> str:
        return self.ask_all([call])[0]

    def ask_all(self, calls: Sequence[Call]) -> list[str]:
        """They are sent at once, so they must be few enough for a pipe to hold."""
        with suppress(BrokenPipeError):  # Then there is no answer, which says more.
            self._input.write("".join(f"{' '.join(map(str, each))}\n" for each in calls).encode())
        return [self.answer() for _ in calls]

    def answer(self) -> str:
        deadline = time.monotonic() + self._patience
        while b"\n" not in self._unread:
            left = deadline - time.monotonic()
            if left <= 0 or not select.select([self._output], [], [], left)[0]:
                raise self._blame(self._patience)
            more = os.read(self._output.fileno(), 2**16)
            if not more or len(self._unread) > _LONGEST_ANSWER:
                raise self._blame(0)
            self._unread += more
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode(errors="replace")


@contextmanager
def running(
    command: Sequence[str | Path], folder: Path, errors: IO[bytes]
) -> Iterator[subprocess.Popen[bytes]]:
    """The process ends with the block, and with this one even if that is killed."""
    prctl = ctypes.CDLL(None).prctl
    process = subprocess.Popen(
        command,
        bufsize=0,
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=errors,
        start_new_session=True,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


def last_lines(log: IO[bytes], count: int) -> list[str]:
    size = os.fstat(log.fileno()).st_size
    text = os.pread(log.fileno(), 2**16, max(size - 2**16, 0)).decode(errors="replace")
    return [line for line in text.splitlines() if line.strip()][-count:]
