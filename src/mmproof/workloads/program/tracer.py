"""Running a program under strace, in step with a look at each file that it opens.

The program is this process's own child, and strace attaches to it. So its streams, its signals and
its status pass through nobody. strace writes to a pipe that has room for one packet, and writes
before it lets each call go on. A packet is taken out only once it has been dealt with. So the
program cannot make another call between opening a file and the look at it.
"""

import ctypes
import errno
import fcntl
import os
import re
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NoReturn

from mmproof.errors import InputError
from mmproof.kernel.host import check_system
from mmproof.workloads import facts
from mmproof.workloads.program.cache import libc
from mmproof.workloads.program.survey import Survey
from mmproof.workloads.readers.strace.replay import calls_that_matter
from mmproof.workloads.readers.strace.syntax import opened_in

_PACKET = 4096
_PR_SET_PTRACER, _ANY = 0x59616D61, -1
_SI_KERNEL = 0x80
_GRACE = 1.0
"""Seconds for which the program's children may outlive it and still be traced."""
_PASSED_ON = {
    getattr(signal, f"SIG{name}") for name in ("HUP", "INT", "QUIT", "TERM", "USR1", "USR2", "ALRM")
}
_CHATTER = re.compile(rb"\S*strace: ")
_VECTORS = "readv,writev,preadv,pwritev,preadv2,pwritev2"


def check_command(command: Sequence[str]) -> None:
    check_system()
    if not shutil.which("strace"):
        raise InputError("`mmproof run` needs strace; on Debian, `apt install strace`")
    if not shutil.which(command[0]):
        is_there = "/" in command[0] and os.path.lexists(command[0])
        raise InputError(f"{command[0]}: {'cannot be run' if is_there else 'command not found'}")


def trace(command: Sequence[str], survey: Survey, log: BinaryIO) -> int:
    """Write the workload to `log`. Return the exit status, or the negative of a fatal signal."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {*_PASSED_ON, signal.SIGCHLD})
    try:
        program = _Program(command, mask)
        try:
            _follow(program, survey, log)
        finally:
            program.end()
    finally:
        while signal.sigtimedwait(_PASSED_ON, 0):  # These were for the program.
            pass
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return program.status


class _Program:
    """A child that waits to be released before it runs the command."""

    def __init__(self, command: Sequence[str], mask: Iterable[int]) -> None:
        self.name, self.status, self.has_left_children = command[0], 0, False
        self._watcher: threading.Thread | None = None
        gate, self._gate = os.pipe()
        self._reports, report = os.pipe()
        self.pid = os.fork()
        if not self.pid:
            os.close(self._gate)
            _become(command, mask, gate, report)
        os.close(gate)
        os.close(report)
        os.read(self._reports, 1)

    def release(self, strace: "subprocess.Popen[bytes]") -> None:
        self._watcher = threading.Thread(target=self._watch, args=(strace,))
        self._watcher.start()
        os.write(self._gate, b"x")

    def _watch(self, strace: "subprocess.Popen[bytes]") -> None:
        while not (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            sent = signal.sigtimedwait({*_PASSED_ON, signal.SIGCHLD}, 1)
            # The terminal's signals have reached the program already.
            if sent and sent.si_signo != signal.SIGCHLD and sent.si_code != _SI_KERNEL:
                os.kill(self.pid, sent.si_signo)
        self.status = os.waitstatus_to_exitcode(ended[1])
        try:
            strace.wait(_GRACE)
        except subprocess.TimeoutExpired:
            self.has_left_children = True
            strace.terminate()

    def end(self) -> None:
        os.close(self._gate)
        if self._watcher:
            self._watcher.join()
        else:
            os.waitpid(self.pid, 0)
        with os.fdopen(self._reports, "rb") as reports:
            if cause := reports.read():
                raise InputError(f"{self.name}: cannot be run: {cause.decode()}")


def _become(command: Sequence[str], mask: Iterable[int], gate: int, report: int) -> NoReturn:
    try:
        # Python adds LC_CTYPE to its environment, and ignores two signals.
        pairs = (it.partition(b"=") for it in Path("/proc/self/environ").read_bytes().split(b"\0"))
        environment = {name: value for name, _, value in pairs if name}
        for number in (*_PASSED_ON, signal.SIGPIPE, signal.SIGXFSZ):
            if number not in _PASSED_ON or callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        libc.prctl(_PR_SET_PTRACER, ctypes.c_long(_ANY), 0, 0, 0)  # Yama lets only parents trace.
        os.write(report, b"x")
        if os.read(gate, 1):
            libc.prctl(_PR_SET_PTRACER, ctypes.c_long(0), 0, 0, 0)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            os.execvpe(command[0], list(command), environment)
    except OSError as error:
        os.write(report, str(error.strerror).encode())
    finally:
        os._exit(127)


def _follow(program: _Program, survey: Survey, log: BinaryIO) -> None:
    log.write(facts.line_of(facts.System(facts.FORMAT, os.uname().release)))
    log.writelines(map(facts.line_of, survey.inherited(program.pid)))
    reading, writing = os.pipe2(os.O_DIRECT | os.O_CLOEXEC)
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, _PACKET)
    strace = _attach(program.pid, writing)
    os.close(writing)
    try:
        packets = _packets(reading)
        if not (line := next(packets, b"")).startswith(b"read("):
            cause = (line + b"".join(packets)).decode(errors="replace").strip()
            raise InputError(f"strace cannot trace here: {cause or 'it ended at once'}")
        program.release(strace)
        for packet in packets:
            line += packet
            if line.endswith(b"\n"):
                if b"</" in line and (found := opened_in(line.decode(errors="replace"))):
                    pid, number, path = found
                    log.writelines(
                        map(facts.line_of, survey.facts_on(pid or program.pid, number, path))
                    )
                if not _CHATTER.match(line):
                    log.write(line)
                line = b""
    finally:
        os.close(reading)  # If this is an error, strace now lets go, and the program runs on.
        strace.wait()
    if program.has_left_children:
        log.write(facts.line_of(facts.Outlived()))


def _attach(pid: int, output: int) -> "subprocess.Popen[bytes]":
    """No data is printed: only paths, sizes and flags."""
    calls = ",".join(f"?{name}" for name in calls_that_matter())
    options = [
        "-f",
        "-q",
        "-y",
        "-s0",
        f"--abbrev=!{_VECTORS}",
        "--signal=none",
        f"--trace={calls}",
    ]
    return subprocess.Popen(
        ["strace", *options, f"--attach={pid}"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=output,
        start_new_session=True,
        preexec_fn=lambda: signal.pthread_sigmask(signal.SIG_SETMASK, ()),
    )


def _packets(pipe: int) -> Iterator[bytes]:
    """Each stays in the pipe until the next is asked for. tee() copies without taking."""
    copy, copying = os.pipe()
    try:
        while count := libc.tee(pipe, copying, ctypes.c_size_t(_PACKET), 0):
            if count > 0:
                yield os.read(copy, _PACKET)
                os.read(pipe, _PACKET)
            elif (code := ctypes.get_errno()) != errno.EINTR:
                raise OSError(code, os.strerror(code), "strace's pipe")
    finally:
        with suppress(OSError):
            os.close(copy)
            os.close(copying)
