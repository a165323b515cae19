"""Wall time and peak memory of `mmproof check` and `mmproof --help`, against their targets.

Usage: python benchmarks/speed.py [SELECTOR...]

The commands run on two cores. Memory is the proportional set size of the whole process tree, so
that pages shared after a fork count once. It is sampled from /proc, so this needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

CORES = 2
MEGABYTES = 1000
SECONDS_FOR_SELECTION = 30
SECONDS_FOR_EVERYTHING = 90
SAMPLE_EVERY = 0.1
SOLVERS = ["-c", "import z3, hypothesis, networkx"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def family(process: int) -> Iterator[int]:
    """A process and all its descendants."""
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            parents[int(stat.parent.name)] = int(stat.read_bytes().rpartition(b")")[2].split()[1])
    generation = {process}
    while generation:
        yield from generation
        generation = {child for child, parent in parents.items() if parent in generation}


def megabytes(process: int) -> float:
    for name in ("smaps_rollup", "smaps"):  # Not every kernel has the first, which is quicker.
        with suppress(OSError):
            lines = Path(f"/proc/{process}/{name}").read_bytes().splitlines()
            return sum(int(line.split()[1]) for line in lines if line[:4] == b"Pss:") * 1024 / 1e6
    return 0


def measure(*arguments: str, every: float = SAMPLE_EVERY) -> Cost:
    """Run Python with these arguments. The speed of a run that fails means nothing."""
    peak, started = 0.0, time.monotonic()
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL
        ) as run,
    ):
        while run.poll() is None:
            peak = max(peak, sum(map(megabytes, family(run.pid))))
            time.sleep(every)
    if run.returncode:
        sys.exit(f"python {' '.join(arguments)} exited with status {run.returncode}")
    return Cost(time.monotonic() - started, peak)


def report(title: str, cost: Cost, reference: Cost, what: str) -> None:
    print(title)
    for value, limit, unit in zip(cost, reference, ("s", "MB"), strict=True):
        print(f"  {value:8.2f} {unit:2}  {value / limit:.2f} of {what} ({limit:.4g} {unit})")


def main() -> None:
    selectors = sys.argv[1:]
    cores = sorted(os.sched_getaffinity(0))[:CORES]
    os.sched_setaffinity(0, cores)
    loop = min(timeit.repeat("sum(n * n for n in range(1_000_000))", number=1))
    print(f"For scale, summing a million squares takes {1000 * loop:.0f} ms")
    usage, solvers = (
        min(measure(*arguments, every=0.01) for _ in range(3))
        for arguments in (["-m", "mmproof", "--help"], SOLVERS)
    )
    report("mmproof --help", usage, solvers, "importing the solvers")
    command = ["mmproof", "check", *selectors]
    target = Cost(SECONDS_FOR_SELECTION if selectors else SECONDS_FOR_EVERYTHING, MEGABYTES)
    cost = measure("-m", *command, "--strict")
    report(f"{' '.join(command)}, on {len(cores)} cores", cost, target, "the target")


if __name__ == "__main__":
    main()
