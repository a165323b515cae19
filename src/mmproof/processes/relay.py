"""What a Dask worker does with a task: hand it to a new Python process, and watch that.

A worker has threads, so it cannot safely fork, and a thread cannot be stopped at a time-out. This
module travels by value and imports nothing of mmproof: a scheduler needs no copy, and a worker
that has none, or another one, can still say so.
"""

import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

_TICK = 0.25


def relay(version: str, shared: bytes, task: bytes) -> tuple[str, bytes | str]:
    """The worker's address, and a pickled answer or the reason why there is none."""
    import distributed

    worker = distributed.get_worker()
    key = worker.get_current_task()
    with tempfile.TemporaryDirectory(dir=worker.local_directory) as name:
        folder = Path(name)
        (folder / "question").write_bytes(pickle.dumps((version, shared, task)))
        command = [sys.executable, "-m", "mmproof.processes.remote"]
        with (folder / "log").open("wb") as log:
            child = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.PIPE, stdout=log, stderr=log
            )
        with child:
            # Dask only marks a task whose client has gone. Ending it is up to the task.
            while child.poll() is None:
                if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
                    child.kill()
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_TICK)
        if child.returncode == 0:
            return worker.address, (folder / "answer").read_bytes()
        if child.returncode < 0:
            return worker.address, f"its process died of signal {-child.returncode}"
        said = (folder / "log").read_bytes()[-400:].decode(errors="replace").strip()
        return worker.address, said.rpartition("\n")[2] or "its process gave no answer"
