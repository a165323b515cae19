"""The time of `mmproof check --with`, against its targets.

Usage: python benchmarks/patch.py [2007 | 6.18 [OPTION...]]

Changes to readahead@2007 are held to a wall time. Correct changes to readahead@6.18 are held to
the processor time of checking 6.18 itself, with the same options.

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
TARGET_RATIO = 1.5
PATCHES = Path(__file__).resolve().parents[1] / "checks" / "patches"
CHANGES_TO_6_18 = ("good_trim_with_ffs.py", "good_order_by_loop.py", "good_new_state_field.py")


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


def processor_seconds(*arguments: str) -> float:
    """Of a check that must come out as expected, with nothing unknown."""
    command = [sys.executable, "-m", "mmproof", "check", *arguments]
    before = os.times().children_user
    if status := subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
        sys.exit(f"check {' '.join(arguments)}: exit status {status}")
    return os.times().children_user - before


def compare_with_6_18(options: list[str]) -> None:
    base = processor_seconds("readahead@6.18", *options)
    print(f"{'readahead@6.18':24}{base:6.1f} s", flush=True)
    for name in CHANGES_TO_6_18:
        seconds = processor_seconds("--with", str(PATCHES / name), *options)
        ratio = f"{seconds / base:.2f} times its base (target: {TARGET_RATIO})"
        print(f"{name:24}{seconds:6.1f} s  {ratio}", flush=True)


def main() -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    version, *options = sys.argv[1:] or [""]
    if version not in ("", "2007", "6.18"):
        sys.exit(__doc__)
    if version != "6.18":
        with tempfile.TemporaryDirectory() as folder:
            for change in CHANGES:
                measure(change, Path(folder))
    if version != "2007":
        compare_with_6_18(options)


if __name__ == "__main__":
    main()
