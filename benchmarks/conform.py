"""Time of `mmproof conform` on the recordings of readahead and of eviction, against its targets.

Usage: python benchmarks/conform.py
"""

import json
import subprocess
import sys
import time
from pathlib import Path

RECORDINGS = Path(__file__).parents[1] / "tests" / "recordings"
TARGETS = {"readahead": (RECORDINGS, 20), "eviction": (RECORDINGS / "reclaim", 30)}
"""The folder of each kind of recording, and the seconds that it may take."""


def measure(title: str, folder: Path, target: float) -> None:
    """The speed of a run that fails means nothing."""
    command = [sys.executable, "-m", "mmproof", "conform", "--json", *folder.glob("*.jsonl")]
    start = time.perf_counter()
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    seconds = time.perf_counter() - start
    matches = f"{result['matched']} of {result['total']} match"
    print(f"{title}: {matches} in {seconds:.1f} s, {seconds / target:.2f} of the target")


if __name__ == "__main__":
    for name, (recordings, seconds) in TARGETS.items():
        measure(name, recordings, seconds)
