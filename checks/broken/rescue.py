"""Thrashing protection with one thing wrong."""

from benchmarks.mutation.faults import replaces, replaces_lists
from mmproof.machine.lru.zone2005 import ZoneLists
from mmproof.policies.rescue.budget import Budget
from mmproof.policies.rescue.interface import Decision
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired


@replaces(Repaired, "decide", "rescue@repaired")
def every_page_is_saved(real, policy, picked, stamp, progress):
    return Decision(True, stamp)


@replaces(Rescue, "is_enabled", "rescue@2005")
def switch_is_ignored(real, policy, readahead_ratio):
    return True


@replaces_lists("rescue@2005")
class NewPageJumpsTheQueue(ZoneLists):
    def add(self, folio, shadow, arrival):
        self.inactive.add_old(folio)


@replaces(Budget, "decide", "rescue@budget")
def saves_are_not_counted(real, policy, picked, stamp, progress):
    return real(policy, picked, 0, progress)._replace(stamp=0)
