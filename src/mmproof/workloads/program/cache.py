"""Asking the running kernel what it has cached of a file. Nothing here brings a page in."""

import ctypes
import mmap
import os
import re
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mmproof.errors import InputError
from mmproof.machine.operations import PAGE_SIZE, pages_in
from mmproof.machine.xarray import Runs, append_run

_WINDOW = 2**18
"""Pages that are mapped at a time."""
_CACHESTAT = 451
_PATIENCE = 5.0
"""Seconds, for the reads that are under way."""
_ONLY_BIT_0 = bytes(value & 1 for value in range(256))

libc = ctypes.CDLL(None, use_errno=True)
_Address, _Size, _Int = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
libc.mmap.restype = ctypes.c_ssize_t
libc.mmap.argtypes = _Address, _Size, _Int, _Int, _Int, ctypes.c_long
libc.mincore.argtypes = _Address, _Size, _Address
libc.munmap.argtypes = _Address, _Size


@contextmanager
def opened(path: str | Path) -> Iterator[int]:
    fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
    try:
        yield fd
    finally:
        os.close(fd)


def size_of(fd: int) -> int:
    """Of a block device too."""
    return os.lseek(fd, 0, os.SEEK_END)


def cached_in(fd: int) -> Runs | None:
    """None if Linux will not say. To all but an owner or writer, mincore() shows every page."""
    if os.geteuid() != os.fstat(fd).st_uid and not os.access(f"/proc/self/fd/{fd}", os.W_OK):
        return None
    runs: Runs = []
    pages = pages_in(size_of(fd))
    for first in range(0, pages, _WINDOW):
        count = min(_WINDOW, pages - first)
        length, vector = count * PAGE_SIZE, ctypes.create_string_buffer(count)
        address = libc.mmap(None, length, mmap.PROT_READ, mmap.MAP_SHARED, fd, first * PAGE_SIZE)
        if address == -1:
            return None
        has_failed = libc.mincore(address, length, vector)
        libc.munmap(address, length)
        if has_failed:
            return None
        for run in re.finditer(b"\1+", vector.raw.translate(_ONLY_BIT_0)):
            append_run(runs, first + run.start(), first + run.end())
    return runs


def settled_cache(fd: int) -> Runs | None:
    """mincore() leaves out the pages that are still being read, and cachestat() counts them."""
    deadline, earlier = time.monotonic() + _PATIENCE, None
    while (runs := cached_in(fd)) is not None and time.monotonic() < deadline:
        pages, all_pages = sum(end - start for start, end in runs), _count_all(fd)
        if pages in (all_pages, pages_in(size_of(fd))) or runs == earlier:
            break
        earlier = runs
        time.sleep(0.05)
    return runs


def _count_all(fd: int) -> int | None:
    span, counts = (ctypes.c_uint64 * 2)(0, size_of(fd)), (ctypes.c_uint64 * 5)()
    return None if libc.syscall(_CACHESTAT, fd, span, counts, 0) else int(counts[0])


def holes_in(fd: int) -> Runs:
    runs: Runs = []
    size, offset = size_of(fd), 0
    while offset < size:
        try:
            start = os.lseek(fd, offset, os.SEEK_HOLE)
        except OSError:  # A block device, for one, has none.
            break
        try:
            offset = os.lseek(fd, start, os.SEEK_DATA)
        except OSError:
            offset = pages_in(size) * PAGE_SIZE
        if pages_in(start) < offset // PAGE_SIZE:
            runs.append((pages_in(start), offset // PAGE_SIZE))
    return runs


def make_cold(path: Path) -> None:
    """Write out a file, or all those under a folder, and then drop its pages."""
    try:
        is_folder = stat.S_ISDIR(path.stat().st_mode)
        under = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
        for each in under if is_folder else [path]:
            if each.is_file() or (each.is_block_device() and not is_folder):
                with opened(each) as fd:
                    os.fdatasync(fd)
                    os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED)
            elif not is_folder:
                raise InputError(f"--cold {path}: not a file, a folder or a disk")
    except OSError as error:
        raise InputError(f"--cold {error.filename or path}: {error.strerror}") from None
