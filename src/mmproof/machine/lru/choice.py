"""Which lists a replacement policy runs on."""

from mmproof.machine.lru.mglru_6_12 import Mglru612Lists
from mmproof.machine.lru.mglru_v4 import MglruV4Lists
from mmproof.machine.lru.twolist import TwoLists
from mmproof.machine.lru.workingset import WorkingsetLists
from mmproof.machine.lru.zone2005 import ZoneLists
from mmproof.machine.memcg import Memcg
from mmproof.machine.parts import Parts
from mmproof.machine.vmscan import Lruvec
from mmproof.policies.mglru.interface import Config
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.rescue.zone import Zone2005
from mmproof.policies.twolist.interface import Tuning
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList


def lists_for(parts: Parts, memcg: Memcg) -> Lruvec | None:
    lists = _kind_of_lists(parts, memcg)
    if lists is not None:
        lists.queues_activations = parts.smp
        lists.pages_out_files = parts.pages_out_files and isinstance(lists, TwoLists)
        lists.set_timing(parts.timing, parts.dirty_ratios)
    return lists


def _kind_of_lists(parts: Parts, memcg: Memcg) -> Lruvec | None:
    policy, tuning = parts.replacement, parts.tuning
    if policy is None:
        return None
    if isinstance(policy, TwoList):
        if not isinstance(tuning, Tuning):
            tuning = Tuning(has_swap=parts.has_swap, swappiness=parts.swappiness)
        if isinstance(policy, Workingset):
            return WorkingsetLists(policy, memcg, tuning)
        return TwoLists(policy, memcg, tuning)
    if isinstance(policy, Mglru):
        if not isinstance(tuning, Config):
            tuning = policy.default_config()._replace(swappiness=parts.swappiness)
        if isinstance(policy, Mglru612):
            return Mglru612Lists(policy, memcg, tuning)
        return MglruV4Lists(policy, memcg, tuning)
    assert isinstance(policy, Zone2005)
    return ZoneLists(policy, memcg)
