"""That some small functions of a tree's reclaim answer as the model of Linux 6.12 does."""

from typing import Annotated, Any

from mmproof.cint import U64, Range
from mmproof.claims.language import claim
from mmproof.claims.versions import extends
from mmproof.policies.base import Policy
from mmproof.policies.mglru.interface import MIN_NR_GENS, Census, Position
from mmproof.policies.mglru.linux_6_12 import MAX_NR_GENS
from mmproof.policies.replacement import Backing, FolioRef, References, is_swap_backed

Refs = Annotated[int, Range(0, 4)]
Gens = Annotated[int, Range(MIN_NR_GENS, MAX_NR_GENS)]
Seq = Annotated[int, Range(0, 2 * MAX_NR_GENS - 1)]
Pages = Annotated[int, Range(0, 2**30 - 1)]


class WithC(Policy):
    """The generated class derives from this and a version. The calls are those of reclaim.h."""

    model: Any = None
    c_lines: Any = ()
    call_folio_check_references: Any = None
    call_lru_tier_from_refs: Any = None
    call_positive_ctrl_err: Any = None
    call_should_run_aging: Any = None


def check_references(
    policy: Any, backing: Backing, referenced: bool, references: References, other_flags: int
) -> Any:
    """The verdict, and whether the folio is left referenced."""
    if extends(policy, WithC):
        is_file = not is_swap_backed(backing)
        return policy.call_folio_check_references(is_file, referenced, *references, other_flags)
    found = policy.folio_check_references(backing, referenced, references)
    return found, found >= FolioRef.KEEP


def tier(policy: Any, refs: int) -> Any:
    if extends(policy, WithC):
        return policy.call_lru_tier_from_refs(refs)[0]
    return policy.lru_tier_from_usage(refs)


def may_evict(policy: Any, sp: Position, pv: Position) -> Any:
    if extends(policy, WithC):
        return policy.call_positive_ctrl_err(*sp, *pv)[0] != 0
    return policy.positive_ctrl_err(policy.default_config(), sp, pv)


def aging(policy: Any, min_seq: int, gens: int, pages: tuple[int, ...]) -> Any:
    """Whether to age, and the pages to scan. `pages` is by generation, as the kernel's array is."""
    # The solver unrolls the C's loop only between numbers that it knows.
    first = next(each for each in range(2 * MAX_NR_GENS) if each >= min_seq)
    last = first + next(each for each in range(MAX_NR_GENS) if each >= gens - 1)
    if extends(policy, WithC):
        ages, to_scan = policy.call_should_run_aging(first, last, *pages)
        return ages != 0, to_scan
    sizes = [pages[seq % MAX_NR_GENS] for seq in range(first, last + 1)]
    old = sizes[-1 - MIN_NR_GENS] if len(sizes) > MIN_NR_GENS else 0
    census = Census(gens, sum(sizes), young=sizes[-1], old=old)
    return policy.should_run_aging(census), policy.get_nr_to_scan(census, 0)


@claim("reclaim.check-references-equals-model", role="rule", compares=check_references)
def folio_check_references_equals_model(
    policy: WithC, backing: Backing, referenced: bool, references: References, other_flags: U64
) -> bool:
    """folio_check_references() answers as the model does, for no locked or contended mapping."""
    given = backing, referenced, references, other_flags
    return bool(check_references(policy.model, *given) == check_references(policy, *given))


@claim("mglru.tier-equals-model", role="rule", compares=tier)
def lru_tier_from_refs_equals_model(policy: WithC, refs: Refs) -> bool:
    """lru_tier_from_refs() answers as the model does, for a count of two bits and its flag."""
    return bool(tier(policy.model, refs) == tier(policy, refs))


@claim("mglru.comparison-equals-model", role="rule", compares=may_evict)
def positive_ctrl_err_equals_model(policy: WithC, sp: Position, pv: Position) -> bool:
    """positive_ctrl_err() answers as the model does, for counters of 64 bits."""
    return bool(may_evict(policy.model, sp, pv) == may_evict(policy, sp, pv))


@claim("mglru.aging-equals-model", role="rule", compares=aging)
def should_run_aging_equals_model(
    policy: WithC, min_seq: Seq, gens: Gens, pages: tuple[Pages, Pages, Pages, Pages]
) -> bool:
    """should_run_aging() answers as the model does, for file pages in one zone, fewer than 2^30 in
    each generation, and a min_seq below 8.
    """
    given = min_seq, gens, pages
    return bool(aging(policy.model, *given) == aging(policy, *given))
