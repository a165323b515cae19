"""Looking at each file that a program opens, before the program can use it."""

import fcntl
import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from mmproof.kernel.host import Unfit, disk_of, has_large_folios, settings_of
from mmproof.workloads.facts import MAX_RUNS, Disk, Fact, FirstSeen, Inherited, Named
from mmproof.workloads.program.cache import cached_in, holes_in, opened, size_of

_FS_IOC_GETVERSION = 0x80087601
_WITHOUT_A_DEVICE = re.compile(
    r"(dev)?tmpfs|ramfs|rootfs|hugetlbfs|proc|sysfs|cgroup2?|mqueue|bpf|pstore|fusectl|binfmt_misc"
    r"|(debug|trace|security|config|efivar|ns|selinux)fs"
)
_FLAGS = ("O_APPEND", "O_DIRECT", "O_DSYNC")


class Survey:
    def __init__(self, cold: Iterable[Path] = ()) -> None:
        self.paths: dict[str, str] = {}
        """By identity, where each file was last opened."""
        self._cold = [Path(os.path.realpath(path)) for path in cold]
        self._held: list[int] = []

    def facts_on(self, pid: int, number: int, path: str) -> Iterator[Fact]:
        """`path` is what strace calls that descriptor of that process."""
        for place in (f"/proc/{pid}/fd/{number}", path):
            with suppress(OSError):
                yield from self._look(place, path)
                return

    def inherited(self, pid: int) -> Iterator[Fact]:
        for number in sorted(map(int, os.listdir(f"/proc/{pid}/fd"))):  # noqa: PTH208
            with suppress(OSError):
                path = str(Path(f"/proc/{pid}/fd/{number}").readlink())
                words = Path(f"/proc/{pid}/fdinfo/{number}").read_text().split()
                position, bits = int(words[1]), int(words[3], 8)
                if path.startswith("/") and not bits & os.O_CLOEXEC:
                    path = os.fsencode(path).decode(errors="backslashreplace")
                    path = path.removesuffix(" (deleted)")
                    yield from self.facts_on(pid, number, path)
                    flags = [name for name in _FLAGS if bits & getattr(os, name)]
                    yield Inherited(number, path, max(position, 0), flags)

    def _look(self, place: str, path: str) -> list[Fact]:
        status = Path(place).stat()
        is_disk = stat.S_ISBLK(status.st_mode)
        if not is_disk and not (stat.S_ISREG(status.st_mode) and _has_device(status.st_dev, path)):
            return [Named(path, None)]
        with opened(place) as fd:
            identity, facts = identity_of(fd), list[Fact]()
            if identity not in self.paths:
                facts += self._first_seen(fd, identity, path, status)
                if is_disk:  # Its cache would go with its last descriptor, before it is measured.
                    self._held.append(os.dup(fd))
        self.paths[identity] = path
        return [*facts, Named(path, identity)]

    def _first_seen(
        self, fd: int, identity: str, path: str, status: os.stat_result
    ) -> Iterator[FirstSeen]:
        size, holes, cached = size_of(fd), holes_in(fd), cached_in(fd)
        if cached is None and (not size or any(map(Path(path).is_relative_to, self._cold))):
            cached = []
        disk = _disk(status.st_rdev if stat.S_ISBLK(status.st_mode) else status.st_dev)
        for start in range(0, max(len(holes), len(cached or ()), 1), MAX_RUNS):
            part = slice(start, start + MAX_RUNS)
            yield FirstSeen(
                identity, size, status.st_nlink, disk, holes[part], cached and cached[part]
            )


def identity_of(fd: int) -> str:
    """With the generation, since a new file often gets the number of one just removed."""
    status, generation = os.fstat(fd), b""
    if stat.S_ISBLK(status.st_mode):
        return f"disk {status.st_rdev}"
    with suppress(OSError):
        generation = fcntl.ioctl(fd, _FS_IOC_GETVERSION, bytes(8))[:4]
    return f"{status.st_dev} {status.st_ino} {generation.hex()}"


def _has_device(device: int, path: str) -> bool:
    return not path.startswith("/memfd:") and not _WITHOUT_A_DEVICE.fullmatch(_mount(device)[0])


_mount = cache(disk_of)


@cache
def _disk(device: int) -> Disk | None:
    fs, folder = _mount(device)
    try:
        settings = settings_of(folder)
    except Unfit:
        return None
    return Disk(folder.name, fs, *settings, has_large_folios(fs, os.uname().release))
