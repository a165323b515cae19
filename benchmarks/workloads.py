"""How near `simulate` comes to a real kernel, on whole workloads under a memory limit.

With --image, fresh workloads run in a guest, on ext4 and XFS, under two lists and MGLRU, with
128 KiB and 1 MiB of readahead. With --recorded alone, no guest is needed. With both, the folder's
workloads run again.
"""

import argparse
import csv
import gzip
import json
import re
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files
from itertools import accumulate, product
from pathlib import Path
from random import Random
from statistics import median
from typing import Any, NamedTuple

from mmproof.errors import InputError
from mmproof.files import read_text, write_bytes, write_text
from mmproof.kernel.calls import build_recorder
from mmproof.kernel.guest.image import Image, open_image
from mmproof.kernel.guest.qemu import Booted, boot
from mmproof.kernel.guest.recorder import MGLRU, TWO_LISTS
from mmproof.machine.operations import PAGE_SIZE
from mmproof.workloads.readers import open_trace
from mmproof.workloads.simulation import KERNELS, Settings, simulate

KIB, MIB = 2**10, 2**20
LARGE, SMALL = 64 * MIB, 2 * MIB
"""The sizes of files."""
SWAP = 128 * MIB
LRUS = {"twolist": TWO_LISTS, "mglru": MGLRU}
READ_AHEAD_KB = (128, 1024)
TOLERANCE = 0.05
RUN_LINE = "{:40}{:>10}{:>16}{:>16}{:>9}{:>8}{:>10}"
GROUP_LINE = "{:12}{:>11}{:>13}{:>14}{:>8}"
COUNTERS = {
    "refaults": "workingset_refault_file",
    "refaults_anon": "workingset_refault_anon",
    "refaults_activated": "workingset_activate_file",
    "scanned": "pgscan",
    "reclaimed": "pgsteal",
    "activated": "pgactivate",
    "deactivated": "pgdeactivate",
}
"""A result's names for lines of memory.stat."""

Result = dict[str, Any]
"""A line of results.jsonl. What was measured is a list, with a value for each boot."""


class Row(NamedTuple):
    file: str
    op: str
    offset: int
    length: int


class Load(NamedTuple):
    kind: str
    rows: list[Row]
    memory_pages: int
    file_bytes: int

    @property
    def heap_bytes(self) -> int:
        return max((row.offset + row.length for row in self.rows if row.op == "anon"), default=0)

    @property
    def files(self) -> list[str]:
        return sorted({row.file for row in self.rows if row.op != "anon"})


def scan(file: str, op: str, size: float, request: int, stride: int = 0) -> list[Row]:
    offsets = range(0, int(size) - request + 1, stride or request)
    return [Row(file, op, offset, request) for offset in offsets]


def skewed(dice: Random, rows: list[Row], count: int) -> list[Row]:
    """Drawn by Zipf's law, with the popular ones scattered."""
    exponent = dice.uniform(0.8, 1.05)
    sums = list(accumulate(rank**-exponent for rank in range(1, len(rows) + 1)))
    return dice.choices(dice.sample(rows, len(rows)), cum_weights=sums, k=count)


def beside(dice: Random, stream: list[Row], hot: list[Row], each: int) -> list[Row]:
    """After each request of the stream come some at random to the hot set."""
    return [row for first in stream for row in (first, *dice.choices(hot, k=each))]


def loop(dice: Random, memory: int) -> list[Row]:
    request = dice.choice((32, 64, 128)) * KIB
    return scan("f0", "read", memory * dice.uniform(1.1, 1.6), request) * dice.randint(3, 5)


def hot_and_scan(dice: Random, memory: int, op: str = "read") -> list[Row]:
    hot = scan("f0", "read", memory * dice.uniform(0.3, 0.6), dice.choice((8, 16, 32)) * KIB)
    stream = scan("f1", op, LARGE * dice.uniform(0.75, 1), dice.choice((64, 128)) * KIB)
    return beside(dice, stream, hot, dice.randint(3, 6))


def lookups(dice: Random, memory: int) -> list[Row]:
    records = scan("f0", "read", LARGE, dice.choice((8, 16, 32)) * KIB)
    return skewed(dice, records, dice.randint(5000, 7000))


def streams(dice: Random, memory: int) -> list[Row]:
    request, count = dice.choice((16, 32, 64)) * KIB, dice.randint(24, 40)
    each = [scan(f"f{n}", "read", SMALL, request) for n in dice.sample(range(count), count)]
    return [row for turn in zip(*each, strict=True) for row in turn]


def shift(dice: Random, memory: int) -> list[Row]:
    size, request = memory * dice.uniform(0.6, 0.9), dice.choice((32, 64, 128)) * KIB
    passes = dice.randint(3, 5)
    return [row for n in range(3) for row in scan(f"f{n}", "read", size, request) * passes]


def mapped_lookups(dice: Random, memory: int) -> list[Row]:
    return skewed(dice, scan("f0", "touch", LARGE, PAGE_SIZE), dice.randint(500, 900))


def mapped_scan(dice: Random, memory: int) -> list[Row]:
    hot = scan("f0", "touch", memory * dice.uniform(0.1, 0.35), PAGE_SIZE)
    stride = dice.choice((2, 4, 8)) * PAGE_SIZE
    return beside(
        dice, scan("f1", "touch", LARGE * dice.uniform(0.6, 0.9), PAGE_SIZE, stride), hot, 1
    )


def log_and_lookups(dice: Random, memory: int) -> list[Row]:
    return hot_and_scan(dice, memory, "write")


def updates(dice: Random, memory: int) -> list[Row]:
    records = scan("f0", "read", LARGE * dice.uniform(0.6, 0.9), dice.choice((4, 8, 16)) * KIB)
    rows, share = skewed(dice, records, dice.randint(7000, 10000)), dice.uniform(0.2, 0.45)
    return [row._replace(op="write") if dice.random() < share else row for row in rows]


def heap_and_loop(dice: Random, memory: int) -> list[Row]:
    """Half of the heap goes cold. The loop fits only once that half is in swap, if then."""
    heap = scan("heap", "anon", memory * dice.uniform(0.5, 0.8), 16 * KIB)
    stream = scan("f0", "read", memory * dice.uniform(0.55, 0.9), 64 * KIB) * dice.randint(4, 6)
    return heap + beside(dice, stream, heap[: len(heap) // 2], dice.randint(1, 3))


def heap_and_lookups(dice: Random, memory: int) -> list[Row]:
    """The heap is about as large as memory, so it and the file both refault."""
    heap = scan("heap", "anon", memory * dice.uniform(0.8, 1.4), 8 * KIB)
    rows = skewed(dice, heap, dice.randint(4000, 7000))
    rows += skewed(dice, scan("f0", "read", LARGE / 2, 16 * KIB), dice.randint(2500, 4000))
    return heap + dice.sample(rows, len(rows))


KINDS: dict[str, Callable[[Random, int], list[Row]]] = {
    kind.__name__: kind
    for kind in (
        *(loop, hot_and_scan, lookups, streams, shift, mapped_lookups, mapped_scan),
        *(log_and_lookups, updates, heap_and_loop, heap_and_lookups),
    )
}


def generate(kind: str, seed: int) -> Load:
    dice = Random(f"{kind} {seed}")
    memory = dice.randint(12, 24) * MIB
    rows = KINDS[kind](dice, memory)
    return Load(kind, rows, memory // PAGE_SIZE, SMALL if kind == "streams" else LARGE)


def results_in(folder: Path) -> list[Result]:
    return list(map(json.loads, read_text(folder / "results.jsonl", 64 * MIB).splitlines()))


def load_of(folder: Path, result: Result) -> Load:
    with gzip.open(folder / f"{result['kind']}.csv.gz", "rt") as file:
        _, *lines = csv.reader(file)
    rows = [Row(name, op, int(offset), int(length)) for name, op, offset, length in lines]
    return Load(result["kind"], rows, result["memory_pages"], result["file_bytes"])


def packed(load: Load) -> bytes:
    """The `struct row`s of workloads.c."""
    numbers = {name: number for number, name in enumerate(load.files)}
    fields = ((ord(op[0]), numbers.get(file, 0), *rest) for file, op, *rest in load.rows)
    return b"".join(struct.pack("<4q", *each) for each in fields)


class Guest:
    def __init__(self, booted: Booted, publish: int, foreign: bool) -> None:
        self.ask, self.disks = booted.channel.ask, booted.disks
        self.publish, self.foreign = publish, foreign
        for module in booted.modules:
            self.ask("load_module", module)
        self.do("mount_on", "/dev", "devtmpfs", "dev")
        self.do("mount_on", "/sys/fs/cgroup", "cgroup2", "cgroup")
        self.do("put", "/sys/fs/cgroup/cgroup.subtree_control", "+memory")
        self.do("put", "/sys/block/zram0/disksize", SWAP + PAGE_SIZE)
        self.do("leave_real_time")
        for fs, disk in self.disks.items():
            self.do("mount_on", f"/{fs}", fs, f"/dev/{disk}")

    def do(self, *call: str | int) -> None:
        if why := self.ask(*call):
            raise InputError(f"the guest cannot {' '.join(map(str, call))}: {why}")

    def release(self) -> str:
        return ".".join(self.ask("get", "/proc/sys/kernel/osrelease").split(".")[:2])

    def filesystems(self) -> list[str]:
        """XFS has large folios, which not every model has."""
        model = KERNELS.get(self.release())
        if model is None:
            raise InputError(f"Linux {self.release()} has no model")
        return [fs for fs in self.disks if fs != "xfs" or model.has_large_folios]

    def totals(self, disk: str) -> dict[str, int]:
        stat = list(map(int, self.ask("get", f"{disk}/stat").rstrip(";").split()))
        swapped = re.findall(r";(pswpin|pswpout) (\d+)", self.ask("get", "/proc/vmstat"))
        totals = {"pages_read": stat[2] // 8, "ios": stat[0], "pages_written": stat[6] // 8}
        return totals | {name: int(count) for name, count in swapped}

    def run(self, load: Load, fs: str, lru: str, read_ahead_kb: int) -> Result:
        disk, swap = f"/sys/block/{self.disks[fs]}", SWAP if load.heap_bytes else 0
        self.do("put", "/sys/kernel/mm/lru_gen/enabled", LRUS[lru])
        self.do("put", f"{disk}/queue/read_ahead_kb", read_ahead_kb)
        self.do("load_workload", f"/{load.kind}", load.file_bytes, load.heap_bytes)
        self.do("open_cold_files", f"/{fs}", len(load.files), int(self.foreign))
        if swap:
            self.do("swap_on", "/dev/zram0", swap // PAGE_SIZE)
        before = self.totals(disk)
        self.do("join_new_group", load.memory_pages * PAGE_SIZE)
        seconds = int(self.ask("run_rows", self.publish)) / 1000
        self.ask("settle")
        counts = map(int, self.ask("memory_stat", *COUNTERS.values()).split())
        self.do("leave_group")
        measured = {name: total - before[name] for name, total in self.totals(disk).items()}
        measured |= zip(COUNTERS, counts, strict=True)
        if swap:
            self.do("swap_off", "/dev/zram0")
        return {
            "kind": load.kind,
            "kernel": self.release(),
            "fs": fs,
            "lru": lru,
            "read_ahead_kb": read_ahead_kb,
            "max_sectors_kb": int(self.ask("get", f"{disk}/queue/max_sectors_kb").rstrip(";")),
            **{name: [value] for name, value in measured.items()},
            "seconds": [seconds],
            "memory_pages": load.memory_pages,
            "file_bytes": load.file_bytes,
            "swap_bytes": swap,
            "publish": self.publish,
            "foreign": self.foreign,
        }


def guest_files(loads: Sequence[Load]) -> dict[str, bytes]:
    main, includes = Path(__file__).resolve().with_suffix(".c"), files("mmproof.kernel") / "c"
    with tempfile.TemporaryDirectory() as folder:
        init = build_recorder(str(main), Path(folder), ["-static", f"-I{includes}"]).read_bytes()
    return {"init": init} | {load.kind: packed(load) for load in loads}


def record(image: Image, loads: Sequence[Load], folder: Path, options: argparse.Namespace) -> None:
    """The folder is brought up to date after each boot."""
    folder.mkdir(parents=True, exist_ok=True)
    for load in loads:
        text = "".join(",".join(map(str, row)) + "\n" for row in (Row._fields, *load.rows))
        write_bytes(folder / f"{load.kind}.csv.gz", gzip.compress(text.encode(), mtime=0))
    root, results = guest_files(loads), []
    for number in range(options.boots):
        print(f"boot {number + 1} of {options.boots}", file=sys.stderr)
        with boot(image, ("lzo_rle", "zram"), root) as booted:
            guest = Guest(booted, options.publish, options.foreign)
            runs = product(guest.filesystems(), LRUS, loads, READ_AHEAD_KB)
            more = [guest.run(load, fs, lru, kb) for fs, lru, load, kb in runs]
        results = list(map(joined, results, more)) if results else more
        write_text(folder / "results.jsonl", "".join(json.dumps(each) + "\n" for each in results))


def joined(result: Result, more: Result) -> Result:
    return {key: old + more[key] if isinstance(old, list) else old for key, old in result.items()}


class Comparison(NamedTuple):
    result: Result
    low: int
    high: int
    written: int

    @property
    def error(self) -> float:
        """From the kernel's median to the nearer end of the range, as a share of the median."""
        kernel = median(self.result["pages_read"])
        return (min(max(kernel, self.low), self.high) - kernel) / max(kernel, 1)

    @property
    def width(self) -> float:
        return self.high / max(self.low, 1)

    @property
    def group(self) -> str:
        if self.result.get("swap_bytes"):
            return "with swap"
        return "with writes" if self.written else "reads only"


def compare(folder: Path, result: Result) -> Comparison:
    settings = Settings(
        kernel=result["kernel"],
        read_ahead_kb=result["read_ahead_kb"],
        max_sectors_kb=result["max_sectors_kb"],
        file_size=result["file_bytes"],
        large_folios=result["fs"] == "xfs",
        memory=result["memory_pages"] * PAGE_SIZE,
        lru=result["lru"],
        swap=result.get("swap_bytes", 0),
    )
    run = simulate(open_trace(folder / f"{result['kind']}.csv.gz"), settings)
    return Comparison(result, *run.pages_read_range, run.total.pages_written)


def report(folder: Path, kinds: Sequence[str]) -> Iterator[str]:
    yield f"{'':44}{'pages read':49}pages written"
    yield RUN_LINE.format("", "kernel", "its boots", "simulate", "error", "kernel", "simulate")
    done = []
    for result in (each for each in results_in(folder) if each["kind"] in kinds):
        name = "{kind:17}{kernel:5}{fs:5}{lru:8}{read_ahead_kb:5}".format_map(result)
        try:
            done.append(it := compare(folder, result))
        except InputError as error:
            yield f"{name}  not simulated: {error}"
            continue
        read, written = result["pages_read"], round(median(result["pages_written"]))
        ranges = f"{min(read)}-{max(read)}", f"{it.low}-{it.high}"
        error_shown = f"{it.error:+.1%}"
        yield RUN_LINE.format(name, round(median(read)), *ranges, error_shown, written, it.written)
    yield ""
    yield GROUP_LINE.format("", f"within {TOLERANCE:.0%}", "worst error", "median range", "widest")
    for group in ("reads only", "with writes", "with swap", "all"):
        if some := [it for it in done if group in (it.group, "all")]:
            errors, widths = [it.error for it in some], [it.width for it in some]
            near = f"{sum(abs(error) <= TOLERANCE for error in errors)} of {len(some)}"
            worst = f"{max(errors, key=abs):+.1%}"
            yield GROUP_LINE.format(
                group, near, worst, f"{median(widths):.2f}x", f"{max(widths):.2f}x"
            )


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--image", type=Path, metavar="VMLINUZ")
    add("--modules", type=Path, metavar="DIR", help="if they are not beside the image")
    add("--seed", type=int, default=0, metavar="N")
    add("--boots", type=int, default=3, metavar="N")
    add("--kind", action="append", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    add("--publish", type=int, default=0, metavar="N", help="publish counts every N requests")
    add("--foreign", action="store_true", help="another cgroup wrote the files last")
    add("--record", type=Path, metavar="DIR", help="keep the workloads and results here")
    add("--recorded", type=Path, metavar="DIR", help="a folder that --record made")
    options = parser.parse_args()
    if not options.image and (options.record or not options.recorded):
        parser.error("give --image, or --recorded without --record")
    if options.boots < 1 or options.publish < 0:
        parser.error("--boots must be above 0, and --publish cannot be negative")
    return options


def main(options: argparse.Namespace, scratch: Path) -> None:
    kinds, folder = options.kind or list(KINDS), options.recorded
    if options.image:
        if folder:
            by_kind = {result["kind"]: result for result in results_in(folder)}
            loads = [load_of(folder, by_kind[kind]) for kind in kinds if kind in by_kind]
        else:
            loads = [generate(kind, options.seed) for kind in kinds]
        folder = options.record or scratch
        record(open_image(options.image, options.modules), loads, folder, options)
    for line in report(folder, kinds):
        print(line, flush=True)


if __name__ == "__main__":
    try:
        with tempfile.TemporaryDirectory() as name:
            main(arguments(), Path(name))
    except (InputError, OSError) as error:
        print(error, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(2)
