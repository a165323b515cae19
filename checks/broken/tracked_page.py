"""Replacement with one thing wrong about a single page."""

from benchmarks.mutation.faults import replaces
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import FolioRef, Vmscan
from mmproof.policies.twolist.split import TwoList


@replaces(Vmscan, "folio_check_references", "twolist@6.12")
def one_touch_is_not_enough(real, policy, backing, referenced, references):
    found = real(policy, backing, referenced, references)
    return FolioRef.RECLAIM if found == FolioRef.KEEP else found


@replaces(Vmscan, "activates_at_once", "twolist@6.12")
def code_needs_two_uses(real, policy, backing, references):
    return False


@replaces(Vmscan, "vma_has_recency", "twolist@6.12")
def advice_is_not_heeded(real, policy, advice):
    return True


@replaces(Mglru612, "sort_folio", "mglru@6.12")
def cap_protects_nothing(real, policy, config, flags, highest_tier, needs_flusher):
    return policy.sort_page(flags, highest_tier, needs_flusher)


@replaces(Mglru, "flags_after_move", "mglru@6.12")
def protection_is_never_spent(real, policy, flags):
    return flags


@replaces(TwoList, "mark_page_accessed", "twolist@6.12")
def third_read_deactivates(real, policy, flags):
    return flags._replace(active=False) if flags.active else real(policy, flags)
