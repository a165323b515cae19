"""Claims about a shrinker that is told the priority, and keeps a debt for each cgroup."""

from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import INT_MAX, U32, U64, Range
from mmproof.claims.language import always, assume, claim
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.slab.pressure import EQUAL_SHARES, ROUNDING, SLACK
from mmproof.claims.slab.shares import Priority
from mmproof.policies.slab.interface import Amount
from mmproof.policies.slab.linux_6_12 import Shrinker612
from mmproof.policies.slab.shrinker import DEFAULT_SEEKS, SHRINK_BATCH, Work

DO_SHRINK_SLAB = "do_shrink_slab() in Linux 6.12"

Seeks = Annotated[int, Range(0, INT_MAX)]
Batch = Annotated[int, Range(0, INT_MAX)]
Cgroup = Annotated[int, Range(1, 2)]


class ShrinkerSettings(NamedTuple):
    seeks: Seeks = DEFAULT_SEEKS
    batch: Batch = SHRINK_BATCH


class Debts(NamedTuple):
    """What the next call in each cgroup would find owing."""

    first: U64 = 0
    second: U64 = 0

    def of(self, memcg: int) -> int:
        return self.first if memcg == 1 else self.second


class CgroupCall(NamedTuple):
    memcg: int
    objects: int
    work: Work


CgroupStep = Step[ShrinkerSettings, Debts]


class TwoCgroups(Model[Shrinker612, ShrinkerSettings, Debts]):
    """One cgroup-aware shrinker in two cgroups that stay online. Sizes may change between calls."""

    settings_type = ShrinkerSettings

    @override
    def initial(self) -> Debts:
        return Debts()

    @action
    def shrink(
        self,
        state: Debts,
        memcg: Cgroup,
        objects: Amount,
        priority: Priority,
        refuses: bool = False,
    ) -> Outcome[Debts]:
        policy, (seeks, batch) = self.policy, self.settings
        work = policy.do_shrink_slab(state.of(memcg), objects, priority, refuses, seeks, batch)
        is_shared = policy.debt_owner(1, True) == policy.debt_owner(2, True)
        after = Debts(
            work.deferred if is_shared or memcg == 1 else state.first,
            work.deferred if is_shared or memcg == 2 else state.second,
        )
        return Outcome(after, (CgroupCall(memcg, objects, work),))


@always("slab.debt-stays-in-its-cgroup", TwoCgroups, source="xchg_nr_deferred() in Linux 6.12")
def debt_stays_in_its_cgroup(policy: Shrinker612, step: CgroupStep) -> bool:
    """A call in one cgroup neither adds to the debt of another, nor pays it."""
    other = 2 if step.each(CgroupCall)[0].memcg == 1 else 1
    return step.after.of(other) == step.before.of(other)


@always("slab.debt-is-at-most-twice-the-cache", TwoCgroups, role="rule", source=DO_SHRINK_SLAB)
def debt_is_at_most_twice_the_cache(policy: Shrinker612, step: CgroupStep) -> bool:
    """At any cost and batch, a call scans at most twice the cache, and owes at most that."""
    call = step.each(CgroupCall)[0]
    assume(call.objects > 0, "The cache has objects.")
    return max(call.work.scanned, call.work.deferred) <= 2 * call.objects


@claim("slab.urgency-never-scans-less", source=EQUAL_SHARES)
def urgency_never_scans_less(
    policy: Shrinker612, owed: U32, objects: Amount, priority: Priority
) -> bool:
    """The next, more urgent priority never scans fewer objects, whatever is owed."""
    assume(priority > 0, "There is a more urgent priority.")
    light = policy.do_shrink_slab(owed, objects, priority)
    return light.scanned <= policy.do_shrink_slab(owed, objects, priority - 1).scanned


@claim("slab.scan-follows-priority", source="The true form of slab.scan-is-in-proportion")
def scan_follows_priority(policy: Shrinker612, objects: Amount, priority: Priority) -> bool:
    """The share of a cache that one call scans or adds to an empty debt is at most 8 times the
    share of pages that its priority may scan, plus 8 objects.
    """
    work = sum(policy.do_shrink_slab(0, objects, priority))
    return work <= (SLACK * objects >> priority) + ROUNDING


@claim("slab.last-pass-covers-the-cache", source=f"{DO_SHRINK_SLAB}: the end of its loop")
def last_pass_covers_the_cache(policy: Shrinker612, owed: U32, objects: Amount) -> bool:
    """Before reclaim gives up, at priority 0, it scans as many objects as a cache has."""
    return policy.do_shrink_slab(owed, objects, priority=0).scanned >= objects
