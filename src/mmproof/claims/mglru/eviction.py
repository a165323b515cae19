"""Promises about where pages wait, and how far a pass of eviction or aging goes."""

from typing import Annotated

from mmproof.cint import U32, U64, Range
from mmproof.claims.language import assume, claim
from mmproof.claims.mglru.sources import VMSCAN, WORKINGSET
from mmproof.claims.mglru.tiers import after_accesses, returns
from mmproof.policies.mglru.interface import BLANK, Census, LruType, Sorting
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru

LINE_ENTRIES = 8
"""The entries of a page table in one cache line."""


@claim("mglru.only-writes-delay-a-cold-page", role="rule", source=f"{VMSCAN}: sort_folio")
def only_writes_delay_a_cold_page(
    policy: Mglru, kind: LruType, dirty: bool, writeback: bool
) -> bool:
    """An unused page is taken for eviction exactly if reclaim can free it without the flusher."""
    sorting = policy.sort_page(BLANK, 0, policy.needs_flusher(kind, dirty, writeback))
    can_go = not writeback and (kind == LruType.ANON or not dirty)
    return (sorting == Sorting.ISOLATE) == can_go


@claim(
    "mglru.new-page-is-placed-by-its-prospects",
    role="rule",
    source="lru_gen_add_folio() of Linux 6.12: the comment",
)
def new_page_is_placed_by_its_prospects(
    policy: Mglru612, active: bool, unwritten: bool, min_seq: U32, span: Annotated[int, Range(2, 3)]
) -> bool:
    """Only an active page joins the youngest generation. Any other is within eviction's reach
    exactly if it needs no write. There are `span` + 1 generations.
    """
    max_seq = min_seq + span
    seq = policy.lru_gen_add_folio(active, unwritten, min_seq, max_seq)
    is_sheltered = policy.lru_gen_is_active(seq, max_seq)
    return min_seq <= seq and (seq == max_seq) == active and is_sheltered == (active or unwritten)


@claim("mglru.pass-keeps-to-quota-and-aim", role="rule", source=f"{VMSCAN}: try_to_shrink_lruvec")
def pass_keeps_to_quota_and_aim(
    policy: Mglru612, census: Census, priority: Annotated[int, Range(0, 12)], done: U32, aim: U32
) -> bool:
    """A pass is to scan no more pages than there are, and ends on meeting its quota or its aim."""
    quota = policy.get_nr_to_scan(census, priority)
    ends = policy.ends_pass(quota, quota, done, aim) and policy.ends_pass(done, quota, aim, aim)
    return quota <= census.total and ends


@claim("mglru.refault-is-no-access", role="rule", source=f"{WORKINGSET}: lru_gen_refault")
def refault_is_no_access(policy: Mglru, accesses: U64, fault: bool) -> bool:
    """A page that returns is not referenced until it is used again, whatever it was before."""
    config = policy.default_config()
    refault = returns(policy, config, after_accesses(policy, config, accesses), 0, 0, fault)
    return not refault.flags.referenced


@claim(
    "mglru.busy-table-is-walked-again",
    role="rule",
    source=f"{VMSCAN}: suitable_to_scan",
)
def busy_table_is_walked_again(policy: Mglru612, total: U32, young: U32) -> bool:
    """Aging reads a busy table again, and a forced walk reads every table."""
    assume(
        total <= LINE_ENTRIES * young,
        f"The table has an accessed bit for every {LINE_ENTRIES} entries.",
    )
    is_remembered = policy.suitable_to_scan(total, young)
    return policy.visits_table(False, is_remembered) and policy.visits_table(True, False)
