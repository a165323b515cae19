"""The two lists, and the machines around them, with one thing wrong."""

from benchmarks.mutation.faults import replaces
from mmproof.machine.combined.memory import LimitedMemory
from mmproof.machine.twolist.lruvec import Lruvec
from mmproof.machine.twolist.workingset import WorkingsetLists
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList


@replaces(Lruvec, "add", "twolist@exec")
def new_page_joins_no_list(real, lists, page, arrival):
    pass


@replaces(LimitedMemory, "free", "twolist@exec")
def freed_page_keeps_its_flags(real, memory, page):
    flags = memory.flags[page]
    real(memory, page)
    memory.flags[page] = flags


@replaces(LimitedMemory, "_make_room", "twolist@exec")
def limit_is_ignored(real, memory):
    return True


@replaces(Lruvec, "scan", "twolist@exec")
def scan_starts_at_the_young_end(real, lists, lru, count):
    for page in reversed(list(lists.lists[lru])):
        lists.lists[lru].move_to_end(page)
    return real(lists, lru, count)


@replaces(Lruvec, "scan", "twolist@exec")
def scan_counts_a_rotation_too_many(real, lists, lru, count):
    lists.recent_rotated = [rotated + 1 for rotated in lists.recent_rotated]
    return real(lists, lru, count)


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


@replaces(WorkingsetLists, "_evict", "twolist@6.12")
def eviction_leaves_no_shadow(real, lists, page, flags):
    return lists.host.evict(page)
