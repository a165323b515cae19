"""How the time and the memory of `mmproof run` grow with the calls that it traces."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CALLS = (100_000, 1_000_000)


def measure(folder: Path, calls: int) -> tuple[float, float]:
    """Seconds, and the most megabytes that one process held."""
    program = ["dd", "if=data", "of=/dev/null", "bs=512", f"count={calls // 2}", "status=none"]
    command = [sys.executable, "-m", "mmproof", "run", "--cold=data", "-oreport", "--", *program]
    start = time.monotonic()
    _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder).pid, 0)
    if status:
        sys.exit("mmproof run failed")
    return time.monotonic() - start, usage.ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory(dir=".") as name:
        with Path(name, "data").open("wb") as data:
            data.writelines(bytes(2**20) for _ in range(256))
        (few_seconds, few_mb), (seconds, mb) = (measure(Path(name), calls) for calls in CALLS)
    print(f"{CALLS[1]:,} calls: {seconds:.0f} s and {mb:.0f} MB")
    print(f"beside a tenth: {seconds / few_seconds:.1f} the time, {mb / few_mb:.2f} the memory")


if __name__ == "__main__":
    main()
