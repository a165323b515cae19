"""Child processes that leave nothing behind, however they or their parent end."""

import gc
import os
import shutil
import signal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

_INTERRUPTS = {signal.SIGINT, signal.SIGTERM, signal.SIGALRM}


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, SIGTERM and the guard, so that no child is half started or half ended."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _INTERRUPTS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Children:
    """Forks children, each with a process group and a temporary folder of its own.

    A killed parent cannot clean up, so a reaper process does. It is told of each group through
    a pipe, and acts when the pipe closes.
    """

    def __enter__(self) -> Self:
        self._folders: dict[int, str] = {}
        with _uninterrupted():
            self._scratch = Path(tempfile.mkdtemp(prefix="mmproof-")).absolute()
            notices, self._to_reaper = os.pipe()
            try:
                self._reaper = _fork(lambda: self._clean_up_after(notices))
            except OSError:
                self._scratch.rmdir()
                raise
            os.close(notices)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        with _uninterrupted():
            for child in list(self._folders):
                self.end(child)
            os.close(self._to_reaper)
            os.waitpid(self._reaper, 0)

    def start(self, work: Callable[[], None]) -> int:
        """Call `work` in a new child, and return its process id."""
        with _uninterrupted():
            folder = tempfile.mkdtemp(dir=self._scratch)
            child = _fork(lambda: self._be_child(work, folder))
            self._folders[child] = folder
        return child

    def end(self, child: int) -> int:
        """Kill a child and all that it started. Returns its status, or minus a signal's number."""
        with _uninterrupted():
            _kill_group(child)
            # Once the child is reaped its number may be reused, so the reaper forgets it first.
            os.write(self._to_reaper, b"%d\n" % -child)
            _, status = os.waitpid(child, 0)
            shutil.rmtree(self._folders.pop(child), ignore_errors=True)
        return os.waitstatus_to_exitcode(status)

    def _be_child(self, work: Callable[[], None], folder: str) -> None:
        # The child reports itself: the parent might be killed before it could.
        os.write(self._to_reaper, b"%d\n" % os.getpid())
        os.close(self._to_reaper)
        os.environ["TMPDIR"] = tempfile.tempdir = folder
        for interrupt in _INTERRUPTS:
            signal.signal(interrupt, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _INTERRUPTS)
        work()

    def _clean_up_after(self, notices: int) -> None:
        os.close(self._to_reaper)
        groups: set[int] = set()
        with os.fdopen(notices) as lines:
            for number in map(int, lines):
                groups = groups | {number} if number > 0 else groups - {-number}
        for group in groups:
            _kill_group(group)
        # A process may make one last file as it dies, while the first pass is under way.
        for _ in range(2):
            shutil.rmtree(self._scratch, ignore_errors=True)


def _fork(work: Callable[[], None]) -> int:
    child = os.fork()
    if child:
        # Both sides make the group, so that it exists whichever of them runs first.
        with suppress(OSError):
            os.setpgid(child, child)
        return child
    status = 1
    try:
        os.setpgid(0, 0)
        gc.freeze()  # Collecting the parent's objects would copy every page that holds one.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)  # Whatever a policy prints must not land in the report.
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
        work()
        status = 0
    finally:
        os._exit(status)


def _kill_group(group: int) -> None:
    # macOS refuses to signal a group in which only zombies are left.
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
