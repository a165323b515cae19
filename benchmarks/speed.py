"""Processor time of the checks and the quick tests, beside the first release's whole check.

Usage: python benchmarks/speed.py
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "d882e34"
CHECK = ("mmproof", "check")
AIMS = {
    CHECK: 1.0,
    (*CHECK, "--headline"): 1 / 6,
    ("pytest", "--numprocesses=auto", "--dist=worksteal", "-m", "not slow"): 0.75,
}


def seconds(checkout: Path, command: tuple[str, ...]) -> tuple[float, float]:
    """Of processor time, and on the clock. The speed of a run that fails means nothing."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    before, started = _children(), time.monotonic()
    line = [sys.executable, "-m", *command]
    subprocess.run(line, cwd=checkout, env=environment, stdout=subprocess.DEVNULL, check=True)
    return _children() - before, time.monotonic() - started


def _children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(["git", "archive", "-o", f"{name}/all.tar", RELEASE], cwd=ROOT, check=True)
        subprocess.run(["tar", "xf", "all.tar"], cwd=name, check=True)
        release, _ = seconds(Path(name), CHECK)
    print(f"The first release's check takes {release:.0f} s of processor time.", flush=True)
    for command, aim in AIMS.items():
        processor, clock = seconds(ROOT, command)
        print(
            f"{' '.join(command)}: {processor:.0f} s, or {processor / release:.2f} of that "
            f"(aim: {aim:.2f}), and {clock:.0f} s on the clock",
            flush=True,
        )


if __name__ == "__main__":
    main()
