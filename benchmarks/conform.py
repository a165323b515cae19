"""Time of `mmproof conform` on the recordings and in a guest, against its targets.

Usage: [MMPROOF_IMAGE=VMLINUZ] python benchmarks/conform.py
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

RECORDINGS = Path(__file__).parents[1] / "tests" / "recordings"
TARGETS = {"readahead": (RECORDINGS, 20), "eviction": (RECORDINGS / "reclaim", 30)}
"""The folder of each kind of recording, and the seconds that it may take."""
GUEST_TARGET = 60
"""Seconds for 60 scenarios under emulation, with the build and the boot."""


def measure(title: str, arguments: list[str | Path], target: float) -> None:
    """The speed of a run that fails means nothing."""
    command = [sys.executable, "-m", "mmproof", "conform", "--json", *arguments]
    start, before = time.perf_counter(), os.times()
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    seconds, after = time.perf_counter() - start, os.times()
    busy = after.children_user + after.children_system
    busy -= before.children_user + before.children_system
    print(
        f"{title}: {result['matched']} of {result['total']} match in {seconds:.1f} s "
        f"({busy:.1f} s of processor time), {seconds / target:.2f} of the target"
    )


if __name__ == "__main__":
    for name, (recordings, seconds) in TARGETS.items():
        measure(name, [*recordings.glob("*.jsonl")], seconds)
    if image := os.environ.get("MMPROOF_IMAGE"):
        os.environ["MMPROOF_ACCEL"] = "tcg"
        measure("guest", ["--image", image, "--count", "60"], GUEST_TARGET)
    else:
        print("guest: left out, since MMPROOF_IMAGE names no kernel image")
