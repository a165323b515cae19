"""Wall time of `mmproof check --with` on changes to readahead@2007, against its target.

Usage: python benchmarks/patch.py

It runs on two cores. The processor time says how long it would take if they were not shared.
"""

import inspect
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import mmproof
from mmproof.report.template import starting_file

CORES = 2
TARGET_SECONDS = 20


class Change(NamedTuple):
    title: str
    method: str
    old: str
    new: str
    status: int


CHANGES = (
    Change("a faster ramp-up", "get_next_ra_size", "4 if", "8 if", 0),
    Change("no cap", "get_next_ra_size", "min(u64(current * factor), maximum)", "2 * current", 1),
    Change("a gap between windows", "ondemand_readahead", "_index, size", "_index + 1, size", 1),
    Change(
        "wrong at one offset",
        "ondemand_readahead",
        "maximum = ra.ra_pages",
        "maximum = ra.ra_pages + (offset == 0x123456789ABCD)",
        1,
    ),
)


def measure(change: Change, folder: Path) -> None:
    base = mmproof.load_policy("readahead@2007")
    method = inspect.getsource(getattr(base, change.method))
    assert change.old in method, change.title
    (folder / "change.py").write_text(starting_file(base) + method.replace(change.old, change.new))
    command = [sys.executable, "-m", "mmproof", "check", "--with", "change.py"]
    started, before = time.monotonic(), os.times().children_user
    status = subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=False).returncode
    seconds, processor = time.monotonic() - started, os.times().children_user - before
    if status != change.status:
        sys.exit(f"{change.title}: exit status {status}, not {change.status}")
    share = f"{seconds / TARGET_SECONDS:.2f} of the target ({TARGET_SECONDS} s)"
    print(f"{change.title:24}{seconds:6.1f} s  {share}; processor time {processor:.1f} s")


def main() -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    with tempfile.TemporaryDirectory() as folder:
        for change in CHANGES:
            measure(change, Path(folder))


if __name__ == "__main__":
    main()
