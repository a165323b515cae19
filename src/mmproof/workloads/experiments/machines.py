"""The machines on which experiments run, behind one small interface."""

from collections.abc import Iterator
from typing import Any

from mmproof.cint import INT_MAX
from mmproof.claims.catalog import built_in
from mmproof.errors import InputError, unknown_name
from mmproof.machine.combined.events import OutOfMemory, Rescued, Used
from mmproof.machine.combined.machine import CombinedMachine, CombinedState
from mmproof.machine.combined.memory import LimitedState
from mmproof.machine.combined.parts import Parts
from mmproof.machine.memory.memory import MemoryState
from mmproof.machine.memory.pages import Added, Evicted, PageId
from mmproof.machine.memory.tables import Mapping
from mmproof.machine.mglru.state import boot
from mmproof.machine.rescue.reclaim import Zone, ZoneState
from mmproof.policies.flags.separate import Flags
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Arrival, Replacement
from mmproof.policies.rescue.posted import PROTECT_RATIO, Rescue
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.interface import Kind
from mmproof.workloads.experiments.format import NONE, ZONE, AnyActor, Lookups, Machine, Reader
from mmproof.workloads.experiments.meter import Deactivated
from mmproof.workloads.experiments.source import Keys

_AREAS = {
    "readahead": (Readahead, NONE),
    "replacement": (Replacement, ZONE),
    "rescue": (Rescue, NONE),
    "slab": (SlabBalancing, NONE),
}
"""For each key, the policies that can run there, and the one name that is no policy."""


def _policy(machine: Machine, key: str) -> Any:
    (base, other), name = _AREAS[key], getattr(machine, key)
    known = {name: each for name, each in built_in().policies.items() if issubclass(each, base)}
    if name != other and name not in known:
        raise unknown_name(f"{key} policy for an experiment", name, [*known, other])
    return None if name == other else known[name]()


def conflicts(machine: Machine, actors: dict[str, AnyActor]) -> Iterator[tuple[Keys, str]]:
    """What is asked for that no machine has rules for."""
    for key in _AREAS:
        try:
            _policy(machine, key)
        except InputError as error:
            yield ("machine", key), str(error)
            return
    if isinstance(_policy(machine, "readahead"), Filemap):
        # These can take two steps over one page, which the combined machine counts as two uses.
        yield ("machine", "readahead"), f"{machine.readahead} runs on traces only, with --kernel"
    for key in ("readahead", "slab"):
        if machine.replacement == ZONE and getattr(machine, key) != NONE:
            yield ("machine", key), f"{ZONE} runs without {key}"
    if not machine.protect_tiers and not isinstance(_policy(machine, "replacement"), Mglru):
        yield ("machine", "protect_tiers"), f"{machine.replacement} has no tiers"
    for name, actor in actors.items():
        for key, cause in _actor_conflicts(machine, actor):
            yield ("actors", name, key), cause


def _actor_conflicts(machine: Machine, actor: AnyActor) -> Iterator[tuple[str, str]]:
    if isinstance(actor, Lookups):
        if machine.slab == NONE and actor.copies:
            yield "kind", "look-ups need a machine with `slab`"
        return
    if actor.via != "read" and machine.replacement == ZONE:
        yield "via", f"{ZONE} has no mappings"
    if actor.window and machine.readahead != NONE:
        yield "window", "a fixed window takes the place of `readahead`; give only one"


class Combined:
    """Either readahead of 2007 with any replacement policy. File n is that of `actors[n]`."""

    def __init__(self, machine: Machine, actors: list[AnyActor]) -> None:
        readahead, replacement, rescue, slab = (_policy(machine, key) for key in _AREAS)
        ra_pages = machine.ra_pages if readahead else 0
        parts = Parts(
            readahead or OnDemand(), replacement, Flags(), machine.memory_pages, rescue, slab
        )
        lists = None
        if not machine.protect_tiers:
            # The kernel has no such switch. A controller that never has evidence protects no tier.
            lists = boot(replacement, replacement.default_config()._replace(min_refaults=INT_MAX))
        opened = tuple(parts.readahead.file_ra_state_init(ra_pages) for _ in actors)
        state = CombinedState(LimitedState(MemoryState(lists=lists)), opened)
        self._machine = CombinedMachine(parts, 0, state)
        self._memory = self._machine.memory
        self.events = self._memory.events
        for file, actor in enumerate(actors):
            if isinstance(actor, Reader) and actor.via != "read":
                self._memory.mmap(file, Mapping(file, actor.via == "exec", pages=actor.pages))

    def __contains__(self, page: PageId) -> bool:
        return page in self._memory.resident

    def fetch(self, page: PageId) -> None:
        self._memory.allocate(page, Arrival.READ)

    def use(self, actor: Reader, file: int, start: int, count: int) -> None:
        self._machine.file_pages = actor.pages
        if actor.via == "read":
            self._machine.read(file, start, count)
        else:
            for offset in range(start, start + count):
                self._machine.touch(file, offset)
        self._memory.lists.settle()

    def look_up(self, actor: Lookups) -> None:
        self._machine.look_up(Kind[actor.cache.upper()])

    def slab_objects(self) -> int:
        return sum(map(len, self._memory.caches))


class Zone2005:
    """The reclaim that thrashing protection was written for, which tells the same events."""

    def __init__(self, machine: Machine) -> None:
        rescue = _policy(machine, "rescue")
        self._zone = Zone(rescue or Rescue(), ZoneState(), PROTECT_RATIO if rescue else 0)
        self._limit = machine.memory_pages
        self.events: list[Any] = []

    def __contains__(self, page: PageId) -> bool:
        return page in self._zone

    def fetch(self, page: PageId) -> None:
        if len(self._zone) < self._limit or self._make_room():
            self._zone.fetch(page)
            self.events.append(Added(page, Arrival.READ))
        else:
            self.events.append(OutOfMemory(page))

    def _make_room(self) -> bool:
        """Gives up after eight trips round memory, since protection can pin every page."""
        zone = self._zone
        for _ in range(8 * self._limit // SWAP_CLUSTER_MAX):
            if len(zone.active) > len(zone.inactive):
                zone.refill_inactive_zone(SWAP_CLUSTER_MAX)
                self.events.append(Deactivated(SWAP_CLUSTER_MAX))
            shrunk = zone.shrink_list()
            self.events += (Rescued(shrunk.saved), *map(Evicted, shrunk.freed))
            if shrunk.freed:
                return True
        return False

    def use(self, actor: Reader, file: int, start: int, count: int) -> None:
        for offset in range(start, start + count):
            if (page := PageId(file, offset)) not in self._zone:
                self.fetch(page)
            self._zone.read(page)
            self.events.append(Used(page))

    def slab_objects(self) -> int:
        return 0


def build(machine: Machine, actors: list[AnyActor]) -> Combined | Zone2005:
    return Zone2005(machine) if machine.replacement == ZONE else Combined(machine, actors)
