"""Time of `mmproof conform` on the recordings of readahead, against its target.

Usage: python benchmarks/conform.py [FILE...]
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

TARGET_SECONDS = 20
RECORDINGS = Path(__file__).parents[1] / "tests" / "recordings"


def main() -> int:
    paths = sys.argv[1:] or sorted(RECORDINGS.glob("*.jsonl"))
    start = time.perf_counter()
    command = [sys.executable, "-m", "mmproof", "conform", "--json", *paths]
    run = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    seconds, used = time.perf_counter() - start, os.times()
    if not run.stdout:
        return run.returncode
    result = json.loads(run.stdout)
    print(f"{result['matched']} of {result['total']} scenarios match")
    print(f"wall time {seconds:.1f} s, {seconds / TARGET_SECONDS:.2f} of the target")
    print(f"CPU time  {used.children_user + used.children_system:.1f} s")
    return run.returncode or int(seconds > TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
