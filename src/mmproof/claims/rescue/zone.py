"""The kernel of 2005 as the claims about thrashing protection see it."""

from typing import NamedTuple

from mmproof.machine.events import PageId
from mmproof.machine.kernel import ORDINARY, Kernel
from mmproof.machine.lru.zone2005 import ZoneLists
from mmproof.machine.parts import Parts
from mmproof.machine.rescuer import Rescuer, RescuerState
from mmproof.machine.snapshot import MemoryState, thaw
from mmproof.policies.rescue.posted import PROTECT_RATIO, Rescue
from mmproof.policies.rescue.zone import Zone2005

_RECLAIM = Zone2005()


class ZoneState(NamedTuple):
    """Lists read oldest first, and the default is empty."""

    inactive: tuple[PageId, ...] = ()
    active: tuple[PageId, ...] = ()
    rescuer: RescuerState = RescuerState()


class Zone(NamedTuple):
    """A kernel with two files, and its parts that matter here."""

    kernel: Kernel
    lists: ZoneLists
    rescuer: Rescuer

    def freeze(self) -> ZoneState:
        inactive, active = self.lists.freeze()
        return ZoneState(inactive, active, self.rescuer.freeze())


def thaw_zone(policy: Rescue, state: ZoneState, readahead_ratio: int = PROTECT_RATIO) -> Zone:
    parts = Parts(replacement=_RECLAIM, rescue=policy, readahead_ratio=readahead_ratio)
    lists = state.inactive, state.active
    memory = MemoryState(
        frozenset(state.inactive + state.active), lists=lists, rescuer=state.rescuer
    )
    kernel = thaw(parts, memory, (ORDINARY, ORDINARY))
    assert isinstance(kernel.lru, ZoneLists)
    assert kernel.memcg.rescuer is not None
    return Zone(kernel, kernel.lru, kernel.memcg.rescuer)


def rescuer_of(policy: Rescue, state: ZoneState, ordinary: bool = True) -> Rescuer:
    """Thrashing protection alone, to be asked about one batch. Offsets may take all 64 bits."""
    return Rescuer(policy, state.rescuer, state.active.__contains__, lambda file: ordinary)
