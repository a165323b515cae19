"""A program that is started for a live run, and that does not outlive it."""

import ctypes
import os
import signal
import socket
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_PR_SET_PDEATHSIG = 1

Command = Sequence[str | Path]


@contextmanager
def running(
    command: Command, folder: Path, commands: socket.socket | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """It ends with the block, with its children. If this process is killed, it ends too."""
    prctl = ctypes.CDLL(None).prctl
    with subprocess.Popen(
        command,
        bufsize=0,
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder.absolute())},
        stdin=commands.fileno() if commands else subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
    ) as process:
        try:
            yield process
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def complaints_of(command: Command, folder: Path) -> list[str]:
    """Run it to its end. Nothing if it succeeds, and otherwise at least a line."""
    with running(command, folder) as process:
        errors = process.communicate()[1].decode(errors="replace")
    if not process.returncode:
        return []
    return errors.strip().splitlines() or [f"exit status {process.returncode}"]
