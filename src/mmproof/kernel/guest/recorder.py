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
from mmproof.kernel.recording import STAT_NAMES, Scenario, Step
from mmproof.machine.operations import PAGE_SIZE, Reclaim, Throttle

TWO_LISTS, MGLRU = 0, 7
"""Masks for the file below."""
_LRU_GEN = "/sys/kernel/mm/lru_gen/enabled"
_CGROUPS = "/sys/fs/cgroup"
_IN_BYTES = ("file_mapped", "active_file", "inactive_file")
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
        self._channel.ask("join_new_group", "max" if limit is None else limit * PAGE_SIZE)
        self._channel.ask("settle")
        steps = tuple(self._step(step, bool(scenario.lru_gen)) for step in scenario.ops)
        self._channel.ask("leave_group")
        return steps

    def _step(self, step: Step, has_generations: bool) -> Step:
        op = step.operation
        calls: list[Call] = [
            ("reclaim", op.pages * PAGE_SIZE) if isinstance(op, Reclaim) else call_of(step),
            ("resident",),
            ("settle",),
            ("memory_stat", *STAT_NAMES),
        ]
        failure, resident, _, stat = self._channel.ask_all(calls)
        if failure and failure != os.strerror(errno.EAGAIN):
            raise Unfit(f"the guest cannot {step}: {failure}")
        counts = zip(STAT_NAMES, map(int, stat.split()), strict=True)
        return replace(
            step,
            resident=runs_in(resident),
            stat=tuple(n // PAGE_SIZE if name in _IN_BYTES else n for name, n in counts),
            short=bool(failure) if isinstance(op, Reclaim) else None,
            **(_generations_in(self._channel.ask("generations")) if has_generations else {}),
        )


def _generations_in(text: str) -> dict[str, Any]:
    """The file pages' part of lru_gen_full; nothing if there is no debugfs.

    A generation's line ends with its size, marked `x` once it is retired. A line for each tier
    follows: its number, three counts for anonymous pages, and three for file pages.
    """
    lines = [line.split() for line in text.split(";")]
    starts = [n for n, (_, it) in enumerate(pairwise(lines)) if len(it) == 7 and it[0] == "0"]
    live = [start for start in starts if not lines[start][-1].endswith("x")]
    if not live:
        return {}

    def columns(start: int) -> list[tuple[int, ...]]:
        tiers = lines[start + 1 : start + 1 + _TIERS]
        return [tuple(int(re.sub(r"\D", "", it[n])) for it in tiers) for n in (4, 5, 6)]

    return {
        "min_seq": int(lines[live[0]][0]),
        "gens": tuple(int(lines[start][-1]) for start in live),
        "tiers": (*columns(live[0]), *columns(live[-1])[:2]),
    }
