"""Promises about how much of each list is scanned."""

from typing import Annotated

from mmproof.cint import INT_MAX, Range
from mmproof.claims.language import assume, claim
from mmproof.claims.twolist.sources import EXEC, USE_ONCE, VMSCAN
from mmproof.policies.replacement import DEF_PRIORITY
from mmproof.policies.twolist.interface import Count, Lru, ReclaimStat, Tuning
from mmproof.policies.twolist.split import TwoList

Priority = Annotated[int, Range(0, DEF_PRIORITY)]
Cluster = Annotated[int, Range(1, INT_MAX)]
Percent = Annotated[int, Range(0, 100)]


@claim("twolist.use-once-rule", role="rule", source=USE_ONCE)
def use_once_rule(policy: TwoList, active: Count, inactive: Count, tuning: Tuning) -> bool:
    """The active file list is scanned in its turn just when it is longer than the inactive one."""
    is_low = policy.inactive_is_low(Lru.ACTIVE_FILE, active, inactive, tuning)
    chosen = policy.shrink_list(Lru.ACTIVE_FILE, is_low)
    return (chosen is not None and chosen == Lru.ACTIVE_FILE) == (active > inactive)


@claim("twolist.quota-is-never-lost", role="rule", source=f"{VMSCAN}: nr_scan_try_batch()")
def quota_is_never_lost(policy: TwoList, target: Count, saved: Count, cluster: Cluster) -> bool:
    """What a list owes is scanned now, a batch or more, or else is saved, less than a batch."""
    now, later = policy.nr_scan_try_batch(target, saved, cluster)
    is_batched = now == 0 or now >= cluster
    return now + later == target + saved and 0 <= later < cluster and is_batched


@claim("twolist.target-follows-priority", role="rule", source=f"{VMSCAN}: shrink_zone()")
def target_follows_priority(
    policy: TwoList, pages: Count, priority: Priority, percent: Percent
) -> bool:
    """The last pass asks for a whole list, and no pass for more than 1 page in 2^priority."""
    whole, share = pages >> priority, policy.scan_target(pages, priority, percent)
    if priority == 0 or percent == 100:
        return share == whole
    return 0 <= share <= whole and (percent > 0 or share == 0)


@claim("twolist.balance-adds-up", role="rule", source=f"{VMSCAN}: get_scan_ratio()")
def balance_adds_up(policy: TwoList, anon: ReclaimStat, file: ReclaimStat, tuning: Tuning) -> bool:
    """The two percentages add up to 100. Files always get some, and without swap all."""
    anon_percent, file_percent = policy.get_scan_ratio(anon, file, tuning)
    least = 1 if tuning.has_swap else 100
    return anon_percent + file_percent == 100 and least <= file_percent <= 100


@claim(
    "twolist.rotation-relieves-pressure",
    role="rule",
    source=f"{EXEC}: the comment on get_scan_ratio()",
)
def rotation_relieves_pressure(policy: TwoList, priority: Percent, stat: ReclaimStat) -> bool:
    """One more rotation never adds pressure on a pair of lists, and never takes it all away."""
    assume(stat.rotated < stat.scanned, "Fewer pages were rotated than were scanned.")
    relieved = policy.pressure(priority, stat._replace(rotated=stat.rotated + 1))
    return priority < relieved <= policy.pressure(priority, stat)
