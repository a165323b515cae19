"""The two lists, and the kernel around them, with one thing wrong."""

from benchmarks.mutation.faults import replaces, replaces_lists
from mmproof.machine.lru.twolist import TwoLists
from mmproof.machine.lru.workingset import WorkingsetLists
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList


@replaces_lists("twolist@exec")
class NewPageJoinsNoList(TwoLists):
    def lru_add(self, folio):
        pass


@replaces_lists("twolist@exec")
class LimitIsOnePageTooHigh(TwoLists):
    def __init__(self, policy, memcg, tuning):
        memcg.limit += 1
        super().__init__(policy, memcg, tuning)


@replaces_lists("twolist@exec")
class ScanStartsAtTheYoungEnd(TwoLists):
    def scan(self, lru, count):
        pair = self.pair(lru >> 1)
        scanned = pair.active if lru & 1 else pair.inactive
        for folio in scanned.take_oldest(scanned.length):
            scanned.add_old(folio)
        super().scan(lru, count)


@replaces_lists("twolist@exec")
class ScanCountsARotationTooMany(TwoLists):
    def scan(self, lru, count):
        self.anon.rotated += 1
        self.file.rotated += 1
        super().scan(lru, count)


@replaces(TwoList, "shrink_list", "twolist@exec")
def active_list_is_never_spared(real, policy, lru, inactive_is_low):
    return lru


@replaces(ExecProtection, "stays_active", "twolist@exec")
def plain_pages_are_protected_instead(real, policy, page, references):
    return bool(references.accessed) and not references.executable


@replaces(Workingset, "stays_active", "twolist@6.12")
def every_used_page_is_protected(real, policy, page, references):
    return bool(references.accessed)


@replaces(Workingset, "may_deactivate", "twolist@6.12")
def deactivation_needs_no_reason(real, policy, inactive_is_low, is_refaulting, is_forced):
    return True


@replaces_lists("twolist@6.12")
class EvictionLeavesNoShadow(WorkingsetLists):
    def shadow_of(self, folio):
        return None
