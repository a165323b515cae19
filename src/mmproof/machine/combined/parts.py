"""What a machine is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mmproof.machine.memory.lists import Host, Lists
from mmproof.machine.mglru.lists import MglruLists
from mmproof.machine.twolist.lists import TwoLists
from mmproof.policies.flags.separate import Flags
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.replacement import Backing, Replacement
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.twolist.split import TwoList

_LISTS: dict[type, Callable[[Any, Host, Any], Lists]] = {TwoList: TwoLists, Mglru: MglruLists}
"""A version runs on the lists of its nearest ancestor here."""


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
        ancestor = next(each for each in type(self.replacement).__mro__ if each in _LISTS)
        return _LISTS[ancestor](self.replacement, host, state)
