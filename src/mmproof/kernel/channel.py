"""Talking to the recorder, which runs here or in a guest: a line goes in, and a line comes out."""

import os
import select
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mmproof.errors import InputError
from mmproof.kernel.calls import Call
from mmproof.kernel.process import Command, running

_LONGEST_ANSWER = 2**24
_LOG_BYTES = 2**16

Blame = Callable[[list[str], float], InputError]
"""Words the error, from the last lines of standard error and the seconds of silence. These are 0
if the process has ended."""


class Channel:
    def __init__(
        self,
        process: subprocess.Popen[bytes],
        commands: socket.socket,
        patience: float,
        blame: Blame,
    ) -> None:
        assert process.stdout is not None and process.stderr is not None
        self._commands, self._answers = commands, process.stdout.fileno()
        self._open = [self._answers, process.stderr.fileno()]
        self._patience, self._blame, self._unread, self._log = patience, blame, b"", b""

    def ask(self, *call: str | int) -> str:
        return self.ask_all([call])[0]

    def ask_all(self, calls: Sequence[Call]) -> list[str]:
        """They are sent as one line, of which the recorder takes 1,023 characters."""
        text = ";".join(" ".join(map(str, each)) for each in calls) + "\n"
        # If it has ended there is no answer, which says more. A pipe would end this process.
        with suppress(ConnectionError):
            self._commands.sendall(text.encode(), socket.MSG_NOSIGNAL)
        return [self._line(time.monotonic() + self._patience) for _ in calls]

    def wait_until_ready(self) -> None:
        """A kernel may write to the port before the recorder has it."""
        deadline = time.monotonic() + self._patience
        while not self._line(deadline).endswith("ready"):
            pass

    def _line(self, deadline: float) -> str:
        while b"\n" not in self._unread:
            if not self._open or len(self._unread) > _LONGEST_ANSWER:
                raise self._failure(0)
            if (left := deadline - time.monotonic()) <= 0:
                raise self._failure(self._patience if self._answers in self._open else 0)
            for fd in select.select(self._open, [], [], left)[0]:
                if not (more := os.read(fd, _LOG_BYTES)):
                    self._open.remove(fd)
                elif fd == self._answers:
                    self._unread += more
                else:
                    self._log = (self._log + more)[-_LOG_BYTES:]
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode(errors="replace")

    def _failure(self, seconds: float) -> InputError:
        lines = self._log.decode(errors="replace").splitlines()
        return self._blame([line for line in lines if line.strip()], seconds)


@contextmanager
def channel_to(command: Command, folder: Path, patience: float, blame: Blame) -> Iterator[Channel]:
    """Start the recorder, or the guest that holds it. It has `patience` seconds for each answer."""
    ours, theirs = socket.socketpair()
    with ours, theirs, running(command, folder, theirs) as process:
        channel = Channel(process, ours, patience, blame)
        channel.wait_until_ready()
        yield channel
