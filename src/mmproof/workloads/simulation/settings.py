"""The kernel, device and memory on which a workload runs."""

from dataclasses import dataclass, replace
from typing import Any

from mmproof.errors import InputError
from mmproof.machine.operations import MAX_OFFSET, PAGE_SIZE
from mmproof.policies.base import Policy
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Device
from mmproof.policies.readahead.legacy import Legacy
from mmproof.policies.readahead.linux_6_1 import Linux61
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.policies.replacement import Vmscan
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.workloads.facts import Disk
from mmproof.workloads.simulation.timings import PROMPT, TIMINGS

KERNELS: dict[str, type[Readahead[Any]]] = {
    policy.name.partition("@")[2]: policy
    for policy in (Legacy, OnDemand, Linux61, Linux612, Linux618)
}
LRUS: dict[str, type[Vmscan]] = {"twolist": Workingset, "mglru": Mglru612}
ADVICE = ("normal", "sequential", "random")

MAX_KB = 2**22
MAX_SWAPPINESS = 200
MIN_MEMORY = 64 * PAGE_SIZE
"""Room for the batch that a read holds, and for one that reclaim takes."""

_RECORDED_FOLIOS = {"6.1": (False,), "6.12": (False, True), "6.18": (True,)}
_RECORDED_RECLAIM = "6.12"
_VERSIONS: tuple[type[Policy], ...] = (*KERNELS.values(), *LRUS.values())


@dataclass(frozen=True)
class Settings:
    """Sizes are bytes, unless the name says otherwise."""

    kernel: str = "6.12"
    read_ahead_kb: int = 128
    max_sectors_kb: int = 1280
    file_size: int | None = None
    """Of every file at the start, whatever the workload says."""
    large_folios: bool = False
    memory: int | None = None
    lru: str = "twolist"
    advice: str | None = None
    """For every descriptor and mapping, in place of the workload's own."""
    policy: type[Policy] | None = None
    """Stands in for the version that it extends, which must be one that these settings use."""
    timing: str | None = None
    """One of `TIMINGS`. By default, under a limit, each is run and the result has their range."""
    swap: int = 0
    """The size of a zram device."""
    swappiness: int = 60
    from_own_disk: tuple[str, ...] = ()
    """The fields that a file takes from its own disk, if the workload knows that."""

    def on(self, disk: Disk | None) -> "Settings":
        if disk is None:
            return self
        own = replace(self, **{name: getattr(disk, name) for name in self.from_own_disk})
        return own if self.readahead().has_large_folios else replace(own, large_folios=False)

    @property
    def device(self) -> Device:
        per_page = PAGE_SIZE // 1024
        pages = self.read_ahead_kb // per_page, self.max_sectors_kb // per_page
        return Device(*pages, self.large_folios)

    @property
    def memory_pages(self) -> int | None:
        return None if self.memory is None else self.memory // PAGE_SIZE

    @property
    def mixes_versions(self) -> bool:
        return self.memory is not None and self.kernel != _RECORDED_RECLAIM

    def readahead(self) -> type[Readahead[Any]]:
        return self._in_place_of(KERNELS[self.kernel])

    def replacement(self) -> type[Vmscan]:
        return self._in_place_of(LRUS[self.lru])

    def check(self) -> None:
        """Raise an `InputError` for a value out of range, or a combination that has no rules."""
        _check_choice("kernel", self.kernel, tuple(KERNELS))
        _check_choice("lru", self.lru, tuple(LRUS))
        _check_choice("advice", self.advice or ADVICE[0], ADVICE)
        _check_choice("timing", self.timing or PROMPT, tuple(TIMINGS))
        _check_range("swappiness", self.swappiness, 0, MAX_SWAPPINESS)
        _check_range("the size of swap in bytes", self.swap, 0, MAX_OFFSET)
        _check_range("read_ahead_kb", self.read_ahead_kb, 0, MAX_KB)
        _check_range("max_sectors_kb", self.max_sectors_kb, PAGE_SIZE // 1024, MAX_KB)
        _check_range("the file size in bytes", self.file_size, 0, MAX_OFFSET)
        _check_range("the memory limit in bytes", self.memory, MIN_MEMORY, MAX_OFFSET)
        self._check_policy()
        if self.large_folios and not self.readahead().has_large_folios:
            able = ", ".join(name for name, each in KERNELS.items() if each.has_large_folios)
            raise InputError(f"kernel {self.kernel} has no model with large folios; {able} have")
        if self.advice not in (None, "normal") and not self.readahead().heeds_advice:
            raise InputError(f"kernel {self.kernel} has no model of advice")

    def unrecorded(self) -> list[str]:
        """What these settings combine that no recording of a real kernel does."""
        found = []
        if self.kernel not in _RECORDED_FOLIOS:
            found.append(f"the {self.kernel} readahead")
        elif self.large_folios not in _RECORDED_FOLIOS[self.kernel]:
            found.append(f"{self.kernel} with{'' if self.large_folios else 'out'} large folios")
        if self.mixes_versions:
            found.append(f"a memory limit on {self.kernel} (it gets the reclaim of 6.12)")
        return found

    def _base(self) -> type[Policy] | None:
        ancestors = self.policy.__mro__ if self.policy else ()
        return next((each for each in ancestors if each in _VERSIONS), None)

    def _in_place_of(self, version: type[Any]) -> type[Any]:
        return self.policy if self.policy and self._base() is version else version

    def _check_policy(self) -> None:
        if self.policy is None:
            return
        name, base = self.policy.name, self._base()
        if base is None:
            known = ", ".join(each.name for each in _VERSIONS)
            raise InputError(f"{name} cannot be simulated; a policy must extend one of {known}")
        if base not in (KERNELS[self.kernel], LRUS[self.lru]):
            raise InputError(f"{name} extends {base.name}, which these settings do not use")
        if base is LRUS[self.lru] and self.memory is None:
            raise InputError(f"{name} decides what to evict, so it needs a memory limit")


def _check_choice(name: str, value: str, known: tuple[str, ...]) -> None:
    if value not in known:
        raise InputError(f"unknown {name} {value[:40]!r}; choose from {', '.join(known)}")


def _check_range(name: str, value: int | None, low: int, high: int) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}")
