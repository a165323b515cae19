"""Recording in a guest, where each scenario gets the settings that it names."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

from msgspec.structs import replace
from typing_extensions import override

from mmproof.errors import InputError
from mmproof.kernel.calls import Call, call_of
from mmproof.kernel.guest.image import Image
from mmproof.kernel.guest.qemu import MEMORY_MIB, Booted, boot
from mmproof.kernel.host import Host, Unfit
from mmproof.kernel.recorder import Recorder, probed, runs_in
from mmproof.kernel.recording import ANON_STAT_NAMES, MOST_ANON_PAGES, STAT_NAMES, Scenario, Step
from mmproof.machine.operations import PAGE_SIZE, MapAnonymous, Reclaim, Throttle

TWO_LISTS, MGLRU = 0, 7
"""Masks for the file below."""
_LRU_GEN = "/sys/kernel/mm/lru_gen/enabled"
_CGROUPS = "/sys/fs/cgroup"
_IN_BYTES = ("file_mapped", "active_file", "inactive_file", "file_dirty", *ANON_STAT_NAMES[:2])
_NAMES = (*STAT_NAMES, *ANON_STAT_NAMES, "file_dirty")
_ZRAM = "/dev/zram0"
_SYSCTLS = {
    "dirty_writeback_centisecs": 100 * 86_400,
    "dirty_ratio": 100,
    "dirty_background_ratio": 99,
    "page-cluster": 0,
}
"""Only reclaim and fsync are to start writes, and a fault is to swap in one page."""
_TIERS = 4


@contextmanager
def guest_of(image: Image) -> Iterator["GuestRecorder"]:
    with boot(image) as booted:
        yield GuestRecorder(image, booted)


class GuestRecorder(Recorder):
    hosts: dict[str, Host]
    """By filesystem, with the settings that the disk had at first."""
    lrus: list[int]
    """The masks under which reclaim can be recorded."""
    left_out: list[str]
    """What this guest lacks, each as its name and the reason."""

    def __init__(self, image: Image, booted: Booted) -> None:
        self._channel, self.accelerator = booted.channel, booted.accelerator
        self.left_out, self.hosts, self._fs = list(booted.left_out), {}, ""
        failures = [(path, self._channel.ask("load_module", path)) for path in booted.modules]
        refused = "".join(f"; loading {path[1:]} gave: {why}" for path, why in failures if why)
        advice = refused or ("" if image.modules else "; give --modules if it is a module")
        self._channel.ask("mount_on", "/dev", "devtmpfs", "dev")
        if booted.disks and not self._get("/sys/block/vda/dev"):
            raise InputError(
                f"{image.path}: the guest sees no disk: it needs the drivers virtio_pci and "
                f"virtio_blk{advice.replace('it is a module', 'they are modules')}"
            )
        for fs, disk in booted.disks.items():
            if why := self._channel.ask("mount_on", f"/{fs}", fs, f"/dev/{disk}"):
                self.left_out.append(f"{fs}: the guest cannot mount it ({why}){advice}")
            else:
                self.hosts[fs] = self._probe(image, fs, Path("/sys/block", disk))
        if not self.hosts:
            raise InputError(f"{image.path}: no filesystem works: {'; '.join(self.left_out)}")
        self.lrus, self._spare = self._start_cgroups(), f"/dev/{booted.spare}"
        if not self.lrus or self._channel.ask("start_throttling", self._spare):
            self.left_out.append(
                "congestion: it needs CONFIG_BLK_CGROUP_IOCOST, CONFIG_MEMCG and CONFIG_SWAP"
            )
        else:
            self.hosts = {fs: host._replace(throttling=True) for fs, host in self.hosts.items()}
        for name, value in _SYSCTLS.items():
            self._channel.ask("put", f"/proc/sys/vm/{name}", value)
        if self.lrus and self._start_zram():
            self.hosts = {fs: host._replace(swap=True) for fs, host in self.hosts.items()}
        self.host = next(iter(self.hosts.values()))
        self._is_smp = " SMP " in self._get("/proc/version")

    def _get(self, path: Path | str) -> str:
        return self._channel.ask("get", str(path)).rstrip(";")

    def _put(self, path: Path | str, value: int) -> None:
        if why := self._channel.ask("put", str(path), value):
            raise Unfit(f"the guest refuses {value} in {path}: {why}")

    def _probe(self, image: Image, fs: str, disk: Path) -> Host:
        self._use(fs)
        release = self._get("/proc/sys/kernel/osrelease") or image.release
        names = "read_ahead_kb", "max_sectors_kb"
        ahead, largest = (int(self._get(disk / "queue" / name)) for name in names)
        return probed(Host(Path("/", fs), release, fs, disk, ahead, largest), self._channel)

    def _start_cgroups(self) -> list[int]:
        ask = self._channel.ask
        # Without this option, each move to another group waits for an RCU grace period.
        if ask("mount_on", _CGROUPS, "cgroup2", "cgroup", "favordynmods"):
            ask("mount_on", _CGROUPS, "cgroup2", "cgroup")
        if ask("put", f"{_CGROUPS}/cgroup.subtree_control", "+memory"):
            self.left_out.append("reclaim: the kernel lacks CONFIG_MEMCG")
            return []
        ask("mount_on", "/sys/kernel/debug", "debugfs", "debug")
        if ask("put", _LRU_GEN, MGLRU) or int(self._get(_LRU_GEN), 16) != MGLRU:
            self.left_out.append("MGLRU: the kernel lacks CONFIG_LRU_GEN, or walks no page tables")
            return [TWO_LISTS]
        return [TWO_LISTS, MGLRU]

    def _start_zram(self) -> bool:
        size = (1 + MOST_ANON_PAGES) * PAGE_SIZE
        if self._get("/proc/swaps") and not self._channel.ask(
            "put", "/sys/block/zram0/disksize", size
        ):
            return True
        self.left_out.append("swap: it needs CONFIG_SWAP and CONFIG_ZRAM")
        return False

    def _use(self, fs: str) -> None:
        if fs != self._fs:
            self._channel.ask("make_scratch_file", f"/{fs}")
            self._fs = fs

    @override
    def record(self, scenario: Scenario) -> Scenario:
        self.host = self.hosts[scenario.fs]
        self._use(scenario.fs)
        # Writing the first can change the second.
        self._put(self.host.disk / "queue/max_sectors_kb", scenario.max_sectors_kb)
        self._put(self.host.disk / "queue/read_ahead_kb", scenario.read_ahead_kb)
        if scenario.lru_gen is not None and self._get(_LRU_GEN):
            self._put(_LRU_GEN, scenario.lru_gen)
        return super().record(replace(scenario, smp=self._is_smp))

    @override
    def _room(self) -> int:
        """The file is in memory twice: cached, and in the buffer of a read."""
        return MEMORY_MIB * 2**20 // 4

    @override
    def _calls(self, scenario: Scenario) -> Iterator[list[Call]]:
        """Congestion wears off, so it is renewed before each step."""
        is_on = False
        for step in scenario.ops:
            if isinstance(step.operation, Throttle):
                if not self.host.throttling:
                    raise Unfit(f"this guest cannot {step}")
                is_on = step.operation.on
                yield [("throttle", self._spare, int(is_on))]
            else:
                yield [("throttle", self._spare, 1), call_of(step)] if is_on else [call_of(step)]

    @override
    def _steps(self, scenario: Scenario) -> tuple[Step, ...]:
        if scenario.lru_gen is None:
            steps = super()._steps(scenario)
            self._channel.ask("throttle", self._spare, 0)
            return steps
        limit = scenario.memory_max_pages
        self._channel.ask("put", "/proc/sys/vm/swappiness", scenario.swappiness)
        if scenario.swap_pages and (
            why := self._channel.ask("swap_on", _ZRAM, scenario.swap_pages)
        ):
            raise Unfit(f"the guest cannot swap to zram: {why}")
        self._channel.ask("join_new_group", "max" if limit is None else limit * PAGE_SIZE)
        self._channel.ask("settle")
        steps = tuple(self._step(step, scenario) for step in scenario.ops)
        self._channel.ask("leave_group")
        if scenario.swap_pages:
            self._channel.ask("swap_off", _ZRAM)
        return steps

    def _step(self, step: Step, scenario: Scenario) -> Step:
        calls: list[Call] = [
            _call_in_group(step, scenario),
            ("settle",),
            ("resident",),
            ("anon_resident",),
            ("memory_stat", *_NAMES),
        ]
        failure, _, resident, anon_resident, stat = self._channel.ask_all(calls)
        if failure and failure != os.strerror(errno.EAGAIN):
            raise Unfit(f"the guest cannot {step}: {failure}")
        counts = {
            name: int(count) // (PAGE_SIZE if name in _IN_BYTES else 1)
            for name, count in zip(_NAMES, stat.split(), strict=True)
        }
        generations = self._channel.ask("generations") if scenario.lru_gen else ""
        seen = _generations_in(generations, is_anon=False)
        if scenario.anon_pages:
            anon = _generations_in(generations, is_anon=True)
            anon["resident"] = runs_in(anon_resident)
            anon["stat"] = tuple(counts[name] for name in ANON_STAT_NAMES)
            seen |= {f"anon_{name}": value for name, value in anon.items()}
        return replace(
            step,
            resident=runs_in(resident),
            stat=tuple(counts[name] for name in STAT_NAMES),
            short=bool(failure) if isinstance(step.operation, Reclaim) else None,
            file_dirty=counts["file_dirty"] if scenario.has_writes else None,
            **seen,
        )


def _call_in_group(step: Step, scenario: Scenario) -> Call:
    match op := step.operation:
        case Reclaim():
            return "reclaim", op.pages * PAGE_SIZE
        case MapAnonymous():
            return "map_anonymous", op.mapping, scenario.anon_pages
    return call_of(step)


def _generations_in(text: str, is_anon: bool) -> dict[str, Any]:
    """One type's part of lru_gen_full; nothing if there is no debugfs.

    A generation's line ends with its anonymous and its file pages, each marked `x` once retired. A
    line for each tier follows: its number, three counts for anonymous pages, and three for files.
    """
    size, counts = (-2, (1, 2, 3)) if is_anon else (-1, (4, 5, 6))
    lines = [line.split() for line in text.split(";")]
    starts = [n for n, (_, it) in enumerate(pairwise(lines)) if len(it) == 7 and it[0] == "0"]
    live = [start for start in starts if not lines[start][size].endswith("x")]
    if not live:
        return {}

    def columns(start: int) -> list[tuple[int, ...]]:
        tiers = lines[start + 1 : start + 1 + _TIERS]
        return [tuple(int(re.sub(r"\D", "", it[n])) for it in tiers) for n in counts]

    return {
        "min_seq": int(lines[live[0]][0]),
        "gens": tuple(int(lines[start][size]) for start in live),
        "tiers": (*columns(live[0]), *columns(live[-1])[:2]),
    }
