"""Promises about how the work of reclaim is shared between the lists, and when it stops."""

from mmproof.claims.language import assume, claim
from mmproof.claims.twolist.quotas import Cluster, Priority
from mmproof.claims.twolist.sources import VMSCAN
from mmproof.policies.replacement import DEF_PRIORITY, Backing
from mmproof.policies.twolist.interface import Count, ReclaimStat, Tuning, page_lru
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList


@claim("twolist.history-fades-evenly", role="rule", source=f"{VMSCAN}: get_scan_ratio()")
def history_fades_evenly(policy: TwoList, stat: ReclaimStat, pages: Count) -> bool:
    """A history of up to a quarter of the pages is kept. A longer one loses half of each count."""
    after = policy.decay(stat, pages)
    if 4 * stat.scanned <= pages:
        return after == stat
    return 0 <= stat.scanned - 2 * after.scanned <= 1 and 0 <= stat.rotated - 2 * after.rotated <= 1


@claim(
    "twolist.swappiness-sets-the-balance",
    role="rule",
    source=f"{VMSCAN}: the comment in get_scan_ratio()",
)
def swappiness_sets_the_balance(policy: TwoList, tuning: Tuning) -> bool:
    """Before any scan, anonymous pages get half of swappiness as a percentage, to within one."""
    assume(tuning.has_swap, "There is swap.")
    percent, _ = policy.get_scan_ratio(ReclaimStat(), ReclaimStat(), tuning)
    return -2 <= 2 * percent - tuning.swappiness <= 2


@claim(
    "twolist.active-list-is-not-overscanned", role="rule", source=f"{VMSCAN}: shrink_active_list()"
)
def active_list_is_not_overscanned(
    policy: TwoList, backing: Backing, owed: Count, cluster: Cluster
) -> bool:
    """A batch takes no more pages off an active list than the list owes."""
    return policy.nr_to_isolate(page_lru(backing, active=True), owed, cluster) <= owed


@claim(
    "twolist.higher-ratio-protects-more", role="rule", source=f"{VMSCAN}: inactive_anon_is_low()"
)
def higher_ratio_protects_more(
    policy: TwoList, backing: Backing, active: Count, inactive: Count, tuning: Tuning
) -> bool:
    """An active list that is left alone at a ratio of 1 is left alone at any ratio."""
    lru, even = page_lru(backing, active=True), tuning._replace(inactive_ratio=1)
    is_low = policy.inactive_is_low(lru, active, inactive, tuning)
    return not is_low or policy.inactive_is_low(lru, active, inactive, even)


@claim("twolist.no-pass-ends-short-of-its-aim", role="rule", source=f"{VMSCAN}: shrink_zone()")
def no_pass_ends_short_of_its_aim(
    policy: TwoList, freed: Count, aim: Count, priority: Priority
) -> bool:
    """No pass is cut short before it has freed its aim, and the last does not go on beyond it."""
    if freed < aim:
        return not policy.ends_pass_early(freed, aim, priority)
    return policy.ends_pass_early(freed + 1, aim, 0)


@claim(
    "twolist.lightest-pass-runs-to-its-end",
    role="rule",
    source=f"{VMSCAN}: the comment in shrink_zone()",
    fails_on=(Workingset,),
)
def lightest_pass_runs_to_its_end(policy: TwoList, freed: Count, aim: Count) -> bool:
    """The first pass is never cut short, so that under light pressure all lists age evenly."""
    return not policy.ends_pass_early(freed, aim, DEF_PRIORITY)
