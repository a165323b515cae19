"""The kernel on which an experiment runs."""

from collections.abc import Iterator
from typing import Any

from mmproof.cint import INT_MAX
from mmproof.claims.catalog import built_in
from mmproof.errors import InputError, unknown_name
from mmproof.machine.kernel import Kernel
from mmproof.machine.observer import Observer
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.machine.slab import SlabPolicy
from mmproof.machine.writeback import Disk
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Device
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.policies.replacement import Advice, Replacement
from mmproof.policies.rescue.posted import PROTECT_RATIO, Rescue
from mmproof.policies.rescue.zone import Zone2005
from mmproof.workloads.experiments.format import (
    NONE,
    ZONE,
    AnyActor,
    FileActor,
    Lookups,
    MachineTable,
)
from mmproof.workloads.experiments.source import Keys

_AREAS: dict[str, tuple[Any, str]] = {
    "readahead": (Readahead, NONE),
    "replacement": (Replacement, ZONE),
    "rescue": (Rescue, NONE),
    "slab": (SlabPolicy, NONE),
}
"""For each key, the policies that can run there, and the one name that is no policy."""


def _policy(machine: MachineTable, key: str) -> Any:
    (base, other), name = _AREAS[key], getattr(machine, key)
    known = {name: each for name, each in built_in().policies.items() if issubclass(each, base)}
    if name != other and name not in known:
        raise unknown_name(f"{key} policy for an experiment", name, [*known, other])
    return None if name == other else known[name]()


def conflicts(machine: MachineTable, actors: dict[str, AnyActor]) -> Iterator[tuple[Keys, str]]:
    """What is asked for that no machine has rules for."""
    for key in _AREAS:
        try:
            _policy(machine, key)
        except InputError as error:
            yield ("machine", key), str(error)
            return
    if isinstance(_policy(machine, "readahead"), Filemap):
        # They need the limits of a device, for which an experiment has no keys.
        yield ("machine", "readahead"), f"{machine.readahead} runs on traces only, with --kernel"
    for key in ("readahead", "slab"):
        if machine.replacement == ZONE and getattr(machine, key) != NONE:
            yield ("machine", key), f"{ZONE} runs without {key}"
    if not machine.protect_tiers and not isinstance(_policy(machine, "replacement"), Mglru):
        yield ("machine", "protect_tiers"), f"{machine.replacement} has no tiers"
    for name, actor in actors.items():
        for key, cause in _actor_conflicts(machine, actor):
            yield ("actors", name, key), cause


def _actor_conflicts(machine: MachineTable, actor: AnyActor) -> Iterator[tuple[str, str]]:
    if isinstance(actor, Lookups):
        if machine.slab == NONE and actor.copies:
            yield "kind", "look-ups need a machine with `slab`"
        return
    if actor.via != "read" and machine.replacement == ZONE:
        yield "via", f"{ZONE} has no mappings"
    if actor.window and machine.readahead != NONE:
        yield "window", "a fixed window takes the place of `readahead`; give only one"


def _parts(machine: MachineTable) -> Parts:
    readahead, replacement, rescue, slab = (_policy(machine, key) for key in _AREAS)
    config = None
    if not machine.protect_tiers:
        # The kernel has no such switch. A controller that never has evidence protects no tier.
        config = replacement.default_config()._replace(min_refaults=INT_MAX)
    return Parts(
        readahead=readahead or OnDemand(),
        device=Device(machine.ra_pages if readahead else 0),
        fault_around=False,
        replacement=replacement or Zone2005(),
        memory_pages=machine.memory_pages,
        has_swap=True,
        tuning=config,
        disk=Disk.SLOW,
        # The zone's pages have their levels even with protection switched off.
        rescue=rescue or (None if replacement else Rescue()),
        readahead_ratio=PROTECT_RATIO if rescue else 0,
        slab=slab,
    )


def build(machine: MachineTable, actors: list[AnyActor], observer: Observer) -> Kernel:
    """File n, descriptor n and mapping n are those of `actors[n]`."""
    kernel = Kernel(_parts(machine), observer)
    for file, actor in enumerate(actors):
        if isinstance(actor, FileActor):
            kernel.create(file, actor.pages * PAGE_SIZE)
            kernel.open(file, file)
            if actor.via != "read":
                kernel.mmap(file, file, Advice.NORMAL, actor.via == "exec")
    return kernel
