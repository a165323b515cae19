"""Promises about the work that a shrinker does now, and the work that it owes."""

from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import INT_MAX, U32, U64, UINT_MAX, Range
from mmproof.claims.language import always, assume, claim, lemma
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.policies.slab.shrinker import SHRINK_BATCH, Answer, Shrinker, Work

SHRINK_SLAB = "shrink_slab() in Linux 3.2"

Scanned = Annotated[int, Range(1, UINT_MAX)]


class Fixed(NamedTuple):
    """The model has no settings."""


class Debt(NamedTuple):
    deferred: U64 = 0


class Call(NamedTuple):
    objects: int
    scanned: int
    lru_pages: int
    refuses: bool
    work: Work

    @property
    def share(self) -> int:
        """Twice the percentage of pages scanned, in ideal arithmetic."""
        return 2 * self.scanned * self.objects // (self.lru_pages + 1)


CallStep = Step[Fixed, Debt]


class AnyCalls(Model[Shrinker, Fixed, Debt]):
    """One shrinker with the default cost and batch, whose size may change between calls. One that
    goes by priority is given the lightest at which a pass can scan the call's pages.
    """

    settings_type = Fixed

    @override
    def initial(self) -> Debt:
        return Debt()

    @action
    def shrink(
        self,
        state: Debt,
        objects: Answer,
        scanned: Scanned,
        lru_pages: U32,
        refuses: bool = False,
    ) -> Outcome[Debt]:
        assume(scanned <= INT_MAX, f"A call follows a scan of at most {INT_MAX:,} pages.")
        assume(lru_pages < UINT_MAX, f"The lists have fewer than {UINT_MAX:,}.")
        work = self.policy.shrink_slab(state.deferred, objects, scanned, lru_pages, refuses)
        return Outcome(Debt(work.deferred), (Call(objects, scanned, lru_pages, refuses, work),))


@lemma(AnyCalls)
def debt_fits_twice_an_int(policy: Shrinker, settings: Fixed, state: Debt) -> bool:
    return state.deferred <= UINT_MAX


@always("slab.work-follows-real-objects", AnyCalls, role="rule", source=SHRINK_SLAB)
def work_follows_real_objects(policy: Shrinker, step: CallStep) -> bool:
    """The work done and owed is at most twice the cache, and a cache of no size creates none."""
    call = step.each(Call)[0]
    if call.objects <= 0:
        return call.work == (0, step.before.deferred)
    return call.work.scanned + call.work.deferred <= 2 * call.objects


@always(
    "slab.light-call-spares-half",
    AnyCalls,
    role="rule",
    source=SHRINK_SLAB,
)
def light_call_spares_half(policy: Shrinker, step: CallStep) -> bool:
    """One light call scans at most half of a cache, whatever came before."""
    call = step.each(Call)[0]
    assume(call.objects > 0, "The cache has objects.")
    assume(call.share < call.objects // 4, "The call's own share is below a quarter of them.")
    return 2 * call.work.scanned <= call.objects


@always("slab.work-is-conserved", AnyCalls, role="rule", source=SHRINK_SLAB)
def work_is_conserved(policy: Shrinker, step: CallStep) -> bool:
    """No work is invented. Some is forgiven only past half the cache, or twice it if urgent."""
    call = step.each(Call)[0]
    assume(call.objects > 0, "The cache has objects.")
    owed, accounted = step.before.deferred + call.share, call.work.scanned + call.work.deferred
    is_urgent = call.share >= call.objects // 4
    return min(owed, 2 * call.objects if is_urgent else call.objects // 2) <= accounted <= owed


@always("slab.work-comes-in-batches", AnyCalls, role="rule", source=SHRINK_SLAB)
def work_comes_in_batches(policy: Shrinker, step: CallStep) -> bool:
    """A shrinker that refuses scans nothing. Any other scans every whole batch that it owes."""
    call = step.each(Call)[0]
    assume(call.objects > 0, "The cache has objects.")
    if call.refuses:
        return call.work.scanned == 0
    return call.work.scanned % SHRINK_BATCH == 0 and call.work.deferred < SHRINK_BATCH


@always("slab.large-debt-is-paid", AnyCalls, role="rule", source=SHRINK_SLAB)
def large_debt_is_paid(policy: Shrinker, step: CallStep) -> bool:
    """A large cache that owes as many objects as it has is scanned, however light the call."""
    call = step.each(Call)[0]
    assume(call.objects >= 1024, "The cache has 1,024 objects or more.")
    assume(step.before.deferred >= call.objects and not call.refuses, "It owes that, and can work.")
    return call.work.scanned > 0


@claim("slab.any-memory-size-works", source=f"The limit of {SHRINK_SLAB}", fails_on=(Shrinker,))
def any_memory_size_works(policy: Shrinker, objects: Answer, lru_pages: U32) -> bool:
    """Nothing is divided by zero, for any count of pages that fits 32 bits."""
    return policy.shrink_slab(0, objects, 1, lru_pages, refuses=False).scanned >= 0
