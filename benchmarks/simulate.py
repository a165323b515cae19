"""The simulator beside the first release and libCacheSim's LRU, and how it grows, in CPU time.

Needs the `benchmark` extra and the git history. Run it as `python benchmarks/simulate.py [PAGES]`.
"""

import multiprocessing
import os
import re
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from mmproof.compiled import status
from mmproof.machine.operations import PAGE_SIZE, Read
from mmproof.workloads.patterns import parse_pattern
from mmproof.workloads.simulation import LRUS, Settings, simulate
from mmproof.workloads.workload import Workload

MEMORY = 16 << 20
PATTERNS = {
    "sequential": ("sequential:size=64G,request=4K", 1),
    "16-page": ("sequential:size=64G,request=64K", 16),
    "random": (f"random:size={4 * MEMORY},request=4K", 1),
}
RELEASE = "d882e34"
AIMS = {
    "sequential:size=64G,request=64K,count=200000": 6,
    "sequential:size=64G,request=4K,count=1000000": 3,
    "random:size=64M,request=4K,count=300000": 2,
}
ROOT = Path(__file__).resolve().parent.parent
SPARSE = "random:size=1T,request=4K"
RECORD = struct.Struct("<IQIq")
"""libCacheSim's binary format: time, object, size, next access."""


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def command_seconds(source: Path, spec: str) -> float:
    command = [sys.executable, "-m", "mmproof", "simulate", spec, "--memory", "16M"]
    if source.is_relative_to(ROOT):  # The first release made one run, and had no such option.
        command += ["--timing", "prompt"]
    start = sum(os.times()[2:4])
    subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(source)}, check=True, capture_output=True
    )
    return sum(os.times()[2:4]) - start


def beside_release(folder: Path) -> None:
    print(f"`simulate --memory 16M`, {status()}, beside {RELEASE}")
    subprocess.run(
        ["git", "archive", "-o", folder / "src.tar", RELEASE, "src"], cwd=ROOT, check=True
    )
    subprocess.run(["tar", "xf", "src.tar"], cwd=folder, check=True)
    for spec, aim in AIMS.items():
        old, new = (command_seconds(each / "src", spec) for each in (folder, ROOT))
        print(f"{spec:<46} {old:5.1f} s {new:5.1f} s {old / new:5.1f} times as fast. Aim: {aim}")


def write_pages(workload: Workload, binary: Path, text: Path) -> None:
    pages = [
        page
        for read in workload
        if isinstance(read, Read)
        for page in range(read.offset // PAGE_SIZE, (read.offset + read.length) // PAGE_SIZE)
    ]
    binary.write_bytes(b"".join(RECORD.pack(0, page, 1, -1) for page in pages))
    text.write_text("".join(f"{page}\n" for page in pages))


def lru_seconds(path: Path, kind: str) -> float:
    """The best of three."""
    import libcachesim  # Here, so that it is no part of the memory that `cost` measures.

    return min(
        seconds(
            libcachesim.LRU(MEMORY // PAGE_SIZE, hashpower=16).process_trace,
            libcachesim.TraceReader(str(path), getattr(libcachesim.TraceType, kind)),
        )
        for _ in range(3)
    )


def compare(pages: int, folder: Path) -> None:
    print("\nPages a second, and the ratio to libCacheSim on a binary and a text trace. Aim: 0.25")
    binary, text = folder / "pages.bin", folder / "pages.txt"
    for name, (spec, length) in PATTERNS.items():
        workload = parse_pattern(f"{spec},count={pages // length}")
        write_pages(workload, binary, text)
        fast = lru_seconds(binary, "ORACLE_GENERAL_TRACE")
        slow = lru_seconds(text, "PLAIN_TXT_TRACE")
        print(f"{name:<11} libCacheSim {pages / fast:>11,.0f} {pages / slow:>11,.0f}")
        for lru in LRUS:
            ours = seconds(simulate, workload, Settings(memory=MEMORY, lru=lru))
            print(
                f"{'':<11} {lru:<11} {pages / ours:>11,.0f} {fast / ours:6.3f} {slow / ours:6.3f}"
            )


def cost(spec: str, memory: int | None) -> tuple[float, int]:
    spent = seconds(simulate, parse_pattern(spec), Settings(memory=memory))
    # Unlike ru_maxrss, this peak is not inherited from the parent.
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return spent, int(peak)


def scale(requests: int) -> None:
    print(f"\nFrom {requests // 10:,} requests to {requests:,}. Aim: 12 in time, 1.5 in memory")
    context = multiprocessing.get_context("spawn")
    for spec in (PATTERNS["sequential"][0], PATTERNS["random"][0], SPARSE):
        for memory in (MEMORY, None):
            specs = [f"{spec},count={count}" for count in (requests // 10, requests)]
            with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
                few, many = pool.map(cost, specs, (memory, memory))
            limit = f"memory {many[1] / few[1]:.2f}" if memory else "no limit"
            print(f"{spec:<32} time {many[0] / few[0]:5.1f}  {limit}")
    with ProcessPoolExecutor(1, context) as pool:
        _, peak = pool.submit(cost, "sequential:size=100G,request=1M", None).result()
    print(f"A stream of 100 GiB with no limit takes {peak // 1024} MB. Aim: 200")


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 200_000
    with tempfile.TemporaryDirectory() as scratch:
        beside_release(Path(scratch))
        compare(size, Path(scratch))
    scale(size)
