"""Promises about the decisions that Linux 6.12 has added or changed."""

from mmproof.cint import U64, u64
from mmproof.claims.language import assume, claim
from mmproof.claims.twolist.quotas import Cluster, Priority
from mmproof.claims.twolist.sources import AT_ONCE, EXEC, TODAY, USE_ONCE, WORKINGSET
from mmproof.claims.twolist.verdicts import assume_possible
from mmproof.policies.replacement import Advice, Backing, References
from mmproof.policies.twolist.interface import Count, Flags, Lru, Page, Tuning, is_active_lru
from mmproof.policies.twolist.linux_6_12 import Workingset


def _assume_candidate(page: Page, references: References, has_swap: bool) -> None:
    assume_possible(page, references)
    assume(not page.flags.active, "The page is inactive.")
    assume(has_swap or page.backing == Backing.FILE, "It is of a file, or there is swap.")


@claim("twolist.only-accessed-bits-save-a-page", role="rule", source=TODAY)
def only_accessed_bits_save_a_page(
    policy: Workingset, page: Page, references: References, has_swap: bool
) -> bool:
    """A page with an accessed bit stays and becomes referenced. Any other is not activated, and
    goes unless it is a dirty, referenced page of a file.
    """
    _assume_candidate(page, references, has_swap)
    verdict = policy.inactive_verdict(page, references, has_swap)
    if references.accessed > 0:
        return verdict.flags.referenced and not verdict.evict
    waits = page.dirty and page.flags.referenced and page.backing == Backing.FILE
    return verdict.evict != waits and not verdict.flags.active and not verdict.flags.referenced


@claim(
    "twolist.activation-takes-two-uses",
    role="rule",
    source=f"{TODAY}: folio_check_references()",
)
def activation_takes_two_uses(
    policy: Workingset, page: Page, references: References, has_swap: bool
) -> bool:
    """The inactive scan activates a mapped page just if it has seen two uses of it."""
    _assume_candidate(page, references, has_swap)
    assume(references.accessed > 0, "It has an accessed bit.")
    assume(
        not (references.executable and page.backing == Backing.FILE),
        "It is not code of a file that has run.",
    )
    uses = references.accessed + (1 if page.flags.referenced else 0)
    return policy.inactive_verdict(page, references, has_swap).flags.active == (uses >= 2)


@claim("twolist.code-is-activated-at-once", role="rule", source=AT_ONCE)
def code_is_activated_at_once(
    policy: Workingset, page: Page, references: References, has_swap: bool
) -> bool:
    """One use through an executable mapping activates an inactive page of a file."""
    _assume_candidate(page, references, has_swap)
    assume(
        references.executable and page.backing == Backing.FILE, "It is code of a file, and has run."
    )
    verdict = policy.inactive_verdict(page, references, has_swap)
    return verdict.flags.active and not verdict.evict


@claim("twolist.only-file-code-is-special", role="rule", source=f"{EXEC}: side effects")
def only_file_code_is_special(
    policy: Workingset, page: Page, references: References, has_swap: bool
) -> bool:
    """Being executable changes no verdict on a swap-backed page, and no other's referenced flag."""
    assume_possible(page, references)
    plain = references._replace(executable=False)
    if page.flags.active:
        code, data = policy.active_verdict(page, references), policy.active_verdict(page, plain)
    else:
        code = policy.inactive_verdict(page, references, has_swap)
        data = policy.inactive_verdict(page, plain, has_swap)
    if page.backing != Backing.FILE:
        return code == data
    return code.flags.referenced == data.flags.referenced and code.evict == data.evict


@claim("twolist.deactivation-is-remembered", role="rule", source=f"{TODAY}: PG_workingset")
def deactivation_is_remembered(
    policy: Workingset, page: Page, references: References, has_swap: bool
) -> bool:
    """Only deactivation sets the workingset flag, and no scan or read clears it. The active scan
    leaves the referenced flag alone.
    """
    assume_possible(page, references)
    before = page.flags
    if policy.mark_page_accessed(before).workingset != before.workingset:
        return False
    if not before.active:
        after = policy.inactive_verdict(page, references, has_swap).flags
        return after.workingset == before.workingset
    after = policy.active_verdict(page, references).flags
    is_kept = after.referenced == before.referenced
    return is_kept and after.workingset == (before.workingset or not after.active)


@claim("twolist.no-swap-no-eviction", role="rule", source=f"{TODAY}: shrink_folio_list()")
def no_swap_no_eviction(policy: Workingset, page: Page, references: References) -> bool:
    """Without swap a swap-backed page stays, and is activated if it has no accessed bit."""
    assume_possible(page, references)
    assume(not page.flags.active, "The page is inactive.")
    assume(page.backing != Backing.FILE, "It is backed by swap.")
    verdict = policy.inactive_verdict(page, references, False)
    return not verdict.evict and (verdict.flags.active or references.accessed > 0)


@claim("twolist.new-pages-earn-their-place", role="rule", source=f"{TODAY}: vma_has_recency()")
def new_pages_earn_their_place(policy: Workingset, backing: Backing, advice: Advice) -> bool:
    """Every new page starts inactive with no flag, and use under any advice does not count."""
    counts = policy.vma_has_recency(advice)
    return policy.new_page_flags(backing) == Flags() and counts == (advice == Advice.NORMAL)


@claim(
    "twolist.refault-distance-counts-ticks", role="rule", source=WORKINGSET, fails_on=(Workingset,)
)
def refault_distance_counts_ticks(policy: Workingset, flags: Flags, clock: U64, ticks: U64) -> bool:
    """The refault distance is the number of ticks since the eviction, even if the clock wraps."""
    shadow = policy.workingset_eviction(flags, clock)
    return policy.refault_distance(shadow, u64(clock + ticks)) == ticks


@claim(
    "twolist.refault-activates-what-would-fit",
    role="rule",
    source=WORKINGSET,
    fails_on=(Workingset,),
)
def refault_activates_what_would_fit(
    policy: Workingset, flags: Flags, clock: U64, ticks: U64, active: Count
) -> bool:
    """A returning page starts active just if the active list's room would have kept it cached.
    Only then does it get its workingset flag back, and it is never referenced.
    """
    return _activates_what_would_fit(policy, flags, clock, ticks, active)


@claim("twolist.refault-is-exact-within-40-bits", role="rule", source=WORKINGSET)
def refault_is_exact_within_40_bits(
    policy: Workingset, flags: Flags, clock: U64, ticks: U64, active: Count
) -> bool:
    """The refault distance is the number of ticks since the eviction, even if the clock wraps, and
    the page starts active just if the active list's room would have kept it cached.
    """
    assume(ticks < 2**40, "Fewer than 2^40 ticks have passed, which is all that a shadow holds.")
    shadow = policy.workingset_eviction(flags, clock)
    is_exact = policy.refault_distance(shadow, u64(clock + ticks)) == ticks
    return is_exact and _activates_what_would_fit(policy, flags, clock, ticks, active)


def _activates_what_would_fit(
    policy: Workingset, flags: Flags, clock: int, ticks: int, active: int
) -> bool:
    shadow = policy.workingset_eviction(flags, clock)
    back = policy.workingset_refault(shadow, u64(clock + ticks), active)
    would_fit = ticks <= active
    return back == Flags(active=would_fit, workingset=would_fit and flags.workingset)


@claim("twolist.use-once-rule-yields-to-refaults", role="rule", source=f"{USE_ONCE}; {WORKINGSET}")
def use_once_rule_yields_to_refaults(
    policy: Workingset,
    lru: Lru,
    active: Count,
    inactive: Count,
    tuning: Tuning,
    is_refaulting: bool,
    is_forced: bool,
) -> bool:
    """A turn is spent on its own list or dropped. It is dropped just if the list is active and
    within its ratio, no page refaults, and reclaim is not stuck.
    """
    is_low = policy.inactive_is_low(lru, active, inactive, tuning)
    chosen = policy.shrink_list(lru, policy.may_deactivate(is_low, is_refaulting, is_forced))
    is_modest = is_active_lru(lru) and active <= inactive * tuning.inactive_ratio
    if is_modest and not is_refaulting and not is_forced:
        return chosen is None
    return chosen is not None and chosen == lru


@claim("twolist.quota-is-spent-exactly", role="rule", source=f"{TODAY}: shrink_lruvec()")
def quota_is_spent_exactly(policy: Workingset, lru: Lru, target: Count, cluster: Cluster) -> bool:
    """What a list owes is scanned in the same pass, and no batch takes more than is owed."""
    now, later = policy.nr_scan_try_batch(target, 0, cluster)
    batch = min(now, cluster)
    return now == target and later == 0 and policy.nr_to_isolate(lru, batch, cluster) == batch


@claim("twolist.reclaim-stops-at-its-aim", role="rule", source=f"{TODAY}; memory_reclaim()")
def reclaim_stops_at_its_aim(
    policy: Workingset, owed: Count, cluster: Cluster, freed: Count, priority: Priority
) -> bool:
    """An attempt aims at a quarter of what is owed, or a batch, and a pass ends on freeing that."""
    aim = policy.nr_to_reclaim(owed, cluster)
    is_enough = aim >= cluster and owed < 4 * (aim + 1)
    is_modest = aim == cluster or 4 * aim <= owed
    ends = policy.ends_pass_early(freed, aim, priority)
    return is_enough and is_modest and ends == (freed >= aim)
