"""Promises about one page, for all values: its rank, its stamp and its level."""

from typing import Annotated

from mmproof.cint import INT_MAX, U32, U64, UINT_MAX, Range, u32
from mmproof.claims.language import assume, claim
from mmproof.claims.rescue.one_page import Listed, Taken, after_batch, stamp_is_spent
from mmproof.claims.rescue.sources import BUDGET, PATCH, REPAIR
from mmproof.policies.rescue.budget import Budget
from mmproof.policies.rescue.interface import Cached, Level
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired

_NO_WRAP = "The file's 32-bit count of progress does not come full circle in between."


@claim("rescue.rank-falls", role="rule", source=REPAIR, fails_on=(Rescue,), except_on=(Budget,))
def rank_falls(policy: Rescue, page: Listed, taken: Taken, picked: bool, rejoins_at: U64) -> bool:
    """Whatever the heuristics pick, a batch removes a page or lowers its rank: first whether its
    stamp differs from its file's progress, then how many pages are older.
    """
    after = after_batch(policy, page, taken, picked, rejoins_at)
    return after is None or stamp_is_spent(after) < stamp_is_spent(page)


@claim("rescue.first-scan-protects", role="rule", source=REPAIR)
def first_scan_protects(policy: Rescue, progress: U32, since: U32, picked: bool) -> bool:
    """On its first scan a page is saved exactly if the heuristics pick it, as in the patch."""
    assume(since < UINT_MAX, _NO_WRAP)
    stamp = u32(policy.first_stamp(progress))
    return policy.decide(picked, stamp, u32(progress + since)).saved == picked


@claim("rescue.progress-renews-protection", role="rule", source=REPAIR, except_on=(Budget,))
def progress_renews_protection(
    policy: Rescue, stamp: U32, progress: U32, read: Level, since: U32, picked: bool
) -> bool:
    """Once an inactive page of its file has risen in level, a saved page is again saved exactly
    if the heuristics pick it.
    """
    earlier = policy.decide(True, stamp, progress)
    assume(read < Level.BOTH, "The read raises a level.")
    assume(since < UINT_MAX, _NO_WRAP)
    later = u32(policy.count_progress(progress, Cached(read, active=False)) + since)
    return not earlier.saved or policy.decide(picked, u32(earlier.stamp), later).saved == picked


@claim("rescue.saved-seven-times", role="rule", source=BUDGET)
def saved_seven_times(policy: Budget, progress: U32, later: U32) -> bool:
    """A page that the heuristics always pick is saved on its first 7 scans, and not on the 8th."""
    stamp, saves = u32(policy.first_stamp(progress)), []
    for _ in range(8):
        decision = policy.decide(True, stamp, later)
        stamp = u32(decision.stamp)
        saves.append(decision.saved)
    return all(saves[:7]) and not saves[7]


@claim("rescue.only-picked-pages-are-saved", role="rule", source=REPAIR)
def only_picked_pages_are_saved(policy: Rescue, stamp: U32, progress: U32) -> bool:
    """No stamp saves a page that the heuristics have not picked."""
    return not policy.decide(False, stamp, progress).saved


@claim("rescue.hot-pages-are-no-progress", role="rule", source=REPAIR)
def hot_pages_are_no_progress(policy: Repaired, progress: U32, page: Cached) -> bool:
    """Reading an active page, or one at the top level, renews no page's protection."""
    assume(page.active or page.level == Level.BOTH)
    return policy.count_progress(progress, page) == progress


@claim("rescue.second-access-activates", role="rule", source=PATCH)
def second_access_activates(policy: Rescue, level: Level) -> bool:
    """Each access raises a page by one level, up to 3, and from the second it is due to be
    activated.
    """
    after = policy.mark_page_accessed(level)
    return after == min(level + 1, 3) and policy.page_activate(after) == (level > Level.UNREAD)


@claim("rescue.on-from-ratio-80", role="rule", source=PATCH)
def on_from_ratio_80(policy: Rescue, ratio: Annotated[int, Range(0, INT_MAX)]) -> bool:
    """Protection is on exactly when readahead_ratio is at least 80."""
    return policy.is_enabled(ratio) == (ratio >= 80)
