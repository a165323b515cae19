"""The Linux calls that Python's library lacks."""

import ctypes
import mmap
import os
from functools import cache

from mmproof.machine.operations import (
    PAGE_SIZE,
    pages_in,
)

_CACHESTAT = 451
_MAP_FIXED = 0x10
_PROT_NONE = 0
_ALIGNMENT = 2 * 2**20
_LOWEST_BIT = bytes(byte & 1 for byte in range(256))


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)


def _call(name: str, *arguments: int, returns: type = ctypes.c_int) -> int:
    function = getattr(_libc(), name)
    function.restype = returns
    result: int = function(*map(ctypes.c_long, arguments))
    if result == -1:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), name)
    return result


class MappedFile:
    """A whole file, shared and read-only. Fault-around goes by address, so that is aligned."""

    def __init__(self, fd: int, size: int) -> None:
        self._size, self._room = size, size + _ALIGNMENT
        self._base = self._map(0, self._room, _PROT_NONE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1)
        self._address = self._base + -self._base % _ALIGNMENT
        self._map(self._address, size, mmap.PROT_READ, mmap.MAP_SHARED | _MAP_FIXED, fd)

    @staticmethod
    def _map(address: int, size: int, protection: int, flags: int, fd: int) -> int:
        return _call("mmap", address, size, protection, flags, fd, 0, returns=ctypes.c_long)

    def advise(self, advice: str) -> None:
        _call("madvise", self._address, self._size, getattr(mmap, f"MADV_{advice}"))

    def touch(self, page: int) -> None:
        if not 0 <= page * PAGE_SIZE < self._size:
            raise IndexError(f"page {page} is not mapped")
        ctypes.string_at(self._address + page * PAGE_SIZE, 1)

    def mincore(self) -> bytes:
        """For each page, 1 if it is cached and has been read from the disk, and otherwise 0."""
        pages = ctypes.create_string_buffer(pages_in(self._size))
        _call("mincore", self._address, self._size, ctypes.addressof(pages))
        return pages.raw.translate(_LOWEST_BIT)

    def close(self) -> None:
        _call("munmap", self._base, self._room)


def cachestat(fd: int, size: int) -> int | None:
    """The number of cached pages, those still being read included. None before Linux 6.5."""
    extent, counts = (ctypes.c_uint64 * 2)(0, size), (ctypes.c_uint64 * 5)()
    try:
        _call("syscall", _CACHESTAT, fd, ctypes.addressof(extent), ctypes.addressof(counts), 0)
    except OSError:
        return None
    return int(counts[0])
