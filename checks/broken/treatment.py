"""Slips that show only in the amounts that reclaim frees, or in how long pages last."""

from benchmarks.mutation.faults import replaces
from mmproof.policies.flags.shared import Today
from mmproof.policies.mglru.interface import Sorting
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.replacement import Replacement, Vmscan
from mmproof.policies.twolist.interface import Balance, Flags, Quota
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList


@replaces(Vmscan, "nr_to_reclaim", "twolist@6.12")
def attempt_aims_at_everything(real, policy, owed, cluster):
    return max(owed, cluster)


@replaces(Workingset, "nr_scan_try_batch", "twolist@6.12")
def small_quota_is_dropped(real, policy, target, saved, cluster):
    return Quota(target if target >= cluster else 0, 0)


@replaces(Mglru612, "sort_folio", "mglru@6.12")
def cold_pages_are_passed_over(real, policy, config, flags, highest_tier, needs_flusher):
    return Sorting.PROTECT if flags.referenced else Sorting.ISOLATE


@replaces(TwoList, "get_scan_ratio", "twolist@exec")
def swap_takes_all_the_pressure(real, policy, anon, file, tuning):
    return (100, 0) if tuning.has_swap else (0, 100)


@replaces(TwoList, "mark_page_accessed", "twolist@6.12")
def read_deactivates(real, policy, flags):
    return Flags() if flags.active else real(policy, flags)


@replaces(Vmscan, "vma_has_recency", "twolist@6.12")
def advice_is_not_heeded(real, policy, advice):
    return True


@replaces(Replacement, "read_is_access", "twolist@6.12")
def each_piece_is_an_access(real, policy, same_page):
    return True


@replaces(Mglru612, "flags_when_activated", "mglru@6.12")
def activation_keeps_the_count(real, policy, flags):
    return flags


@replaces(Vmscan, "activates_at_once", "twolist@6.12")
def any_touch_activates(real, policy, backing, references):
    return True


@replaces(Vmscan, "activates_at_once", "twolist@6.12")
def any_code_is_activated(real, policy, backing, references):
    return references.executable


@replaces(Workingset, "workingset_refault", "twolist@6.12")
def refault_never_activates(real, policy, shadow, clock, active):
    return Flags()


@replaces(Vmscan, "write_is_access", "twolist@6.12")
def each_write_is_an_access(real, policy):
    return True


@replaces(Workingset, "get_scan_count", "twolist@6.12")
def swappiness_is_upside_down(real, policy, costs, swappiness, priority, cache_trim_mode):
    return real(policy, costs, 200 - swappiness, priority, cache_trim_mode)


@replaces(Workingset, "get_scan_count", "twolist@6.12")
def only_swap_is_scanned(real, policy, costs, swappiness, priority, cache_trim_mode):
    return Balance(1, 1, 1) if priority == 0 else Balance(1, 0, 1)


@replaces(Replacement, "dirty_limits", "twolist@6.12")
def ratios_are_not_divided(real, policy, available, ratios):
    return available * ratios.background, available * ratios.limit


@replaces(Vmscan, "should_reclaim_retry", "twolist@6.12")
def reclaim_never_starts(real, policy, effort):
    return effort.failures < 0


@replaces(Today, "needs_pageout", "twolist@6.12")
def dirty_page_is_freed_unwritten(real, policy, page):
    return False
