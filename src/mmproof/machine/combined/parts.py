"""What a machine is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from mmproof.machine.memory.cgroup import Cgroup
from mmproof.machine.memory.lists import Host, Lists
from mmproof.machine.mglru.linux_6_12 import Mglru612Lists
from mmproof.machine.mglru.lists import MglruLists
from mmproof.machine.twolist.lists import TwoLists
from mmproof.machine.twolist.workingset import WorkingsetLists
from mmproof.policies.flags.separate import Flags
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.replacement import Backing, Replacement, Vmscan
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList

_LISTS: dict[type, Callable[[Any, Host, Any], Lists]] = {
    TwoList: TwoLists,
    Workingset: WorkingsetLists,
    Mglru: MglruLists,
    Mglru612: Mglru612Lists,
}
"""A version runs on the lists of its nearest ancestor here."""


def lists_of(policy: Replacement) -> Callable[..., Any]:
    """Makes the policy's lists from a host and a state."""
    ancestor = next(each for each in type(policy).__mro__ if each in _LISTS)
    return partial(_LISTS[ancestor], policy)


def cgroup_of(policy: Vmscan, limit: int | None = None) -> Cgroup:
    """An empty group. `limit` is memory.max, in pages."""
    return Cgroup(lists_of(policy), limit)


@dataclass(frozen=True)
class Parts:
    readahead: Readahead[Any]
    replacement: Replacement
    flags: Flags
    memory_pages: int
    rescue: Rescue | None = None
    slab: SlabBalancing | None = None
    backings: tuple[Backing, ...] = ()
    """What each file is, by number. Those past the end are ordinary files."""

    def make_lists(self, host: Host, state: Any) -> Lists:
        lists: Lists = lists_of(self.replacement)(host, state)
        return lists
