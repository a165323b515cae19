"""The running kernel and the disk under a folder. Settings are read and never changed."""

import mmap
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mmproof.errors import InputError
from mmproof.files import is_folder
from mmproof.kernel.recording import Scenario, Step
from mmproof.machine.operations import (
    PAGE_SIZE,
    Operation,
)

RECORDED_FILESYSTEMS = ("ext4", "xfs")
MAX_SCRATCH_BYTES = 2**30

_LARGE_FOLIOS_SINCE = {"xfs": (5, 17), "ext4": (6, 16)}
_IN_MEMORY = "keeps its files in memory and never reads ahead"
_UNFIT = {
    "tmpfs": _IN_MEMORY,
    "ramfs": _IN_MEMORY,
    "devtmpfs": _IN_MEMORY,
    "overlay": "hides the disk and its settings",
}


class Unfit(InputError):
    """A live run is not possible here. The message says why."""


class Host(NamedTuple):
    folder: Path
    release: str
    fs: str
    disk: Path
    """Its folder in sysfs."""
    read_ahead_kb: int
    max_sectors_kb: int
    large_folios: bool = False
    """Only an experiment can tell this, and what follows: see `Recorder`."""
    hugepage: bool = False
    """Whether it takes MADV_HUGEPAGE."""
    dontcache: bool = False
    """Whether it takes RWF_DONTCACHE."""
    throttling: bool = False
    """Whether the recorder can congest its own block cgroup, which it does only in a guest."""
    swap: bool = False
    """Whether the recorder can swap to zram, likewise."""

    @property
    def series(self) -> str:
        found = re.match(r"\d+\.\d+", self.release)
        return found[0] if found else self.release

    def scenario(self, name: str, file_bytes: int, ops: Iterable[Operation]) -> Scenario:
        return Scenario(
            id=name,
            kernel=self.series,
            kernel_release=self.release,
            fs=self.fs,
            large_folios=self.large_folios,
            page_size=PAGE_SIZE,
            read_ahead_kb=self.read_ahead_kb,
            max_sectors_kb=self.max_sectors_kb,
            file_bytes=file_bytes,
            timing_sensitive=False,
            ops=tuple(Step(op, resident=()) for op in ops),
        )


def host_of(folder: Path, root: Path = Path("/")) -> Host:
    """`root` is where proc and sys are mounted."""
    check_system()
    if not is_folder(folder):
        raise InputError(f"{folder}: not a folder; --dir names where the scratch file goes")
    fs, disk = disk_of(folder.stat().st_dev, root)
    if fs in _UNFIT or not (disk / "queue").is_dir():
        cause = _UNFIT.get(fs, "shows no disk whose settings sysfs would give")
        raise Unfit(f"{folder} is on {fs}, which {cause}; give --dir a folder on ext4 or XFS")
    if (block := os.statvfs(folder).f_frsize) > PAGE_SIZE:
        raise Unfit(f"{folder} has blocks of {block} bytes; those above a page are not modelled")
    return Host(folder, os.uname().release, fs, disk, *settings_of(disk))


def disk_of(device: int, root: Path = Path("/")) -> tuple[str, Path]:
    """The filesystem on a device, and the folder that its disk would have in sysfs."""
    number = f"{os.major(device)}:{os.minor(device)}"
    disk = (root / "sys/dev/block" / number).resolve()
    return _filesystem(root, number), disk.parent if (disk / "partition").exists() else disk


def settings_of(disk: Path) -> tuple[int, int]:
    return _setting(disk, "read_ahead_kb"), _setting(disk, "max_sectors_kb")


def series_of(release: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d{1,9}", release)[:2]))


def has_large_folios(fs: str, release: str) -> bool:
    """By the release alone. A recorder finds out for certain."""
    return fs in _LARGE_FOLIOS_SINCE and series_of(release) >= _LARGE_FOLIOS_SINCE[fs]


def check_system() -> None:
    system: str = sys.platform
    if system != "linux":
        raise Unfit(f"a live run needs Linux, and this system is {system}")
    if mmap.PAGESIZE != PAGE_SIZE:
        raise Unfit(f"pages here have {mmap.PAGESIZE} bytes; only {PAGE_SIZE} is modelled")
    if sys.maxsize < 2**32:
        raise Unfit("a live run needs a 64-bit Python")


def _filesystem(root: Path, number: str) -> str:
    try:
        mounts = (root / "proc/self/mountinfo").read_text(errors="replace")
    except OSError as error:
        raise Unfit(f"a live run needs /proc: {error.strerror}") from None
    found = re.search(rf"^\d+ \d+ {number} .* - (\S+)", mounts, re.MULTILINE)
    return found[1] if found else "a filesystem"


def _setting(disk: Path, name: str) -> int:
    try:
        return int((disk / "queue" / name).read_text())
    except (OSError, ValueError):
        raise Unfit(f"{disk / 'queue' / name}: cannot read this setting") from None
