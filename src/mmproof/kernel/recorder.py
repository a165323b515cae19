"""Running scenarios on the running kernel, on a scratch file and on nothing else."""

import mmap
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from msgspec.structs import replace

from mmproof.errors import InputError
from mmproof.kernel.host import MAX_SCRATCH_BYTES, Host, Unfit
from mmproof.kernel.recording import Runs, Scenario, Step, fadvise_of
from mmproof.kernel.syscalls import MappedFile, cachestat
from mmproof.machine.operations import (
    MAX_RW_COUNT,
    PAGE_SIZE,
    Advise,
    DontNeed,
    Mmap,
    Munmap,
    Open,
    Read,
    Touch,
    WillNeed,
)

_PATIENCE = 30.0
"""Seconds to wait for the reads of one operation."""
_PROBE_PAGES = 256
_CHUNK = b"\xa5" * 2**20


@contextmanager
def recorder_on(host: Host) -> Iterator["Recorder"]:
    """The scratch file has no name, so it is gone however the process ends."""
    with ExitStack() as stack:
        try:
            scratch = stack.enter_context(
                tempfile.TemporaryFile(prefix="mmproof-", dir=host.folder)
            )
        except OSError as error:
            raise Unfit(f"{host.folder}: cannot make a scratch file: {error.strerror}") from None
        yield Recorder(host, scratch.fileno())


class Recorder:
    def __init__(self, host: Host, scratch: int) -> None:
        self.host, self._scratch = host, scratch
        self.host = host._replace(large_folios=self._has_large_folios())

    def record(self, scenario: Scenario) -> Scenario:
        """The scenario, with the pages that this kernel holds after each operation."""
        if scenario.file_bytes == 0:
            raise Unfit("an empty file has no pages to observe")
        self._resize(scenario.file_bytes)
        with (
            closing(MappedFile(self._scratch, scenario.file_bytes)) as watched,
            closing(_Calls(self._scratch, scenario.file_bytes)) as calls,
        ):
            self._drop_cache(watched, scenario.file_bytes)
            steps = []
            for step in scenario.ops:
                calls.perform(step)
                steps.append(replace(step, resident=self._settled(watched, scenario.file_bytes)))
        return replace(scenario, ops=tuple(steps))

    def _has_large_folios(self) -> bool:
        """Stream a file, and see whether a page cannot be dropped without its neighbours."""
        pages = range(_PROBE_PAGES)
        reads = [Read(0, page * PAGE_SIZE, PAGE_SIZE) for page in pages]
        drops = [DontNeed(0, read.offset, PAGE_SIZE) for read in reads[::7]]
        probe = self.host.scenario("probe", _PROBE_PAGES * PAGE_SIZE, (*reads, *drops))
        seen = self.record(probe).ops
        if not seen[len(reads) - 1].resident:
            raise Unfit(f"{self.host.folder}: reads here do not go through the page cache")
        return sum(count for _, count in seen[-1].resident) > len(reads) - len(drops)

    def _resize(self, size: int) -> None:
        """The data is really written, since holes are read without the disk."""
        had = os.fstat(self._scratch).st_size
        if size == had:
            return
        if size > MAX_SCRATCH_BYTES or size - had > shutil.disk_usage(self.host.folder).free // 2:
            raise Unfit(
                f"a scratch file of {size:,} bytes is needed; the limit is {MAX_SCRATCH_BYTES:,}, "
                f"or half the free space in {self.host.folder}"
            )
        try:
            while had < size:
                had += os.pwrite(self._scratch, _CHUNK[: size - had], had)
            os.ftruncate(self._scratch, size)
            os.fsync(self._scratch)
        except OSError as error:
            raise Unfit(f"{self.host.folder}: cannot write: {error.strerror}") from None

    def _drop_cache(self, watched: MappedFile, size: int) -> None:
        for attempt in range(20):
            os.posix_fadvise(self._scratch, 0, 0, os.POSIX_FADV_DONTNEED)
            if not self._settled(watched, size):
                return
            time.sleep(0.005 * attempt)
        raise Unfit(f"{self.host.folder}: DONTNEED does not empty a file's cache here")

    def _settled(self, watched: MappedFile, size: int) -> Runs:
        """The cached pages, once none is still being read: mincore omits those."""
        start, previous = time.monotonic(), b""
        while (waited := time.monotonic() - start) < _PATIENCE:
            cached = cachestat(self._scratch, size)
            # Others may keep the disk busy for ever, while our reads are soon done.
            is_quiet = cached is None and (waited > 0.5 or self._is_idle())
            pages = watched.mincore()
            if pages.count(1) == cached or (is_quiet and pages == previous):
                return tuple((run.start(), len(run[0])) for run in re.finditer(b"\x01+", pages))
            previous = pages if is_quiet else b""
            time.sleep(0.002 if cached is None else 0.0002 + waited / 4)
        raise InputError(f"{self.host.folder}: reads have not finished after {_PATIENCE:.0f} s")

    def _is_idle(self) -> bool:
        return (self.host.disk / "inflight").read_text().split()[0] == "0"


class _Calls:
    """The descriptors and mappings of one scenario."""

    def __init__(self, scratch: int, size: int) -> None:
        # Opening this makes a new open file, with readahead state of its own. `dup` would not.
        self._path, self._size = f"/proc/self/fd/{scratch}", size
        self._descriptors = {0: os.open(self._path, os.O_RDONLY)}
        self._mappings: dict[int, MappedFile] = {}

    def perform(self, step: Step) -> None:
        match op := step.operation:
            case Open():
                self._descriptors[op.fd] = os.open(self._path, os.O_RDONLY)
            case Read(length=0):
                os.pread(self._descriptors[op.fd], 0, op.offset)
            case Read():
                with mmap.mmap(-1, min(op.length, MAX_RW_COUNT), mmap.MAP_PRIVATE) as buffer:
                    os.preadv(self._descriptors[op.fd], [buffer], op.offset)
            case Advise() | WillNeed() | DontNeed():
                fd, name, offset, length = fadvise_of(op)
                advice = getattr(os, f"POSIX_FADV_{name}")
                os.posix_fadvise(self._descriptors[fd], offset, length, advice)
            case Mmap(executable=False):
                self._mappings[op.mapping] = MappedFile(self._descriptors[op.fd], self._size)
                self._mappings[op.mapping].advise(op.advice.name)
            case Touch():
                for page in range(op.page, op.page + step.count):
                    self._mappings[op.mapping].touch(page)
            case Munmap():
                self._mappings.pop(op.mapping).close()
            case _:
                raise Unfit(f"a live run cannot {step}")

    def close(self) -> None:
        for mapping in self._mappings.values():
            mapping.close()
        for fd in self._descriptors.values():
            os.close(fd)
