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
    return lists


def _kind_of_lists(parts: Parts, memcg: Memcg) -> Lruvec | None:
    policy, tuning = parts.replacement, parts.tuning
    if policy is None:
        return None
    if isinstance(policy, TwoList):
        tuning = tuning if isinstance(tuning, Tuning) else Tuning(has_swap=parts.has_swap)
        if isinstance(policy, Workingset):
            return WorkingsetLists(policy, memcg, tuning)
        return TwoLists(policy, memcg, tuning)
    if isinstance(policy, Mglru):
        config = tuning if isinstance(tuning, Config) else policy.default_config()
        if isinstance(policy, Mglru612):
            swappiness = policy.get_swappiness(config, parts.has_swap)
            return Mglru612Lists(policy, memcg, config._replace(swappiness=swappiness))
        return MglruV4Lists(policy, memcg, config)
    assert isinstance(policy, Zone2005)
    return ZoneLists(policy, memcg)
