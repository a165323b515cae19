"""What the `Kernel` can do to one clean page of a file, as functions that the solver can run.

Each asks the policy what the lists in machine/lru/ ask it. Whatever depends on other pages is an
argument, and the solver tries every value of it.
"""

from typing import Annotated, NamedTuple, cast

from mmproof.cint import Range
from mmproof.claims.versions import extends
from mmproof.policies.mglru.interface import Flags as Refs
from mmproof.policies.mglru.interface import PutBack, Sorting, Survivor
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice, Backing, FolioRef, References
from mmproof.policies.twolist.interface import Flags, Page
from mmproof.policies.twolist.split import TwoList

TOP_TIER = 4
"""With the most tiers that MGLRU can be built with."""

Lists = TwoList | Mglru
Bits = tuple[bool, bool]
"""One for each mapping."""


class Vma(NamedTuple):
    advice: Advice = Advice.NORMAL
    executable: bool = False


Vmas = tuple[Vma, Vma]


class Tracked(NamedTuple):
    """All that a policy can learn of a page. Its place on its list is left out."""

    flags: Flags = Flags()
    """On the two lists."""
    refs: Refs = Refs()
    """In MGLRU."""
    moving: bool = False
    """It is queued for activation on the two lists, or labelled with a younger generation."""
    accessed: Bits = (False, False)


class Scan(NamedTuple):
    """What the rest of the machine contributes to a scan of the page."""

    mapped: bool = False
    """Whether it counts as mapped even if it has no accessed bit."""
    has_swap: bool = False
    highest_tier: Annotated[int, Range(0, TOP_TIER)] = 0
    nearby: Bits = (False, False)
    """The mappings in which look-around gets to the page while it is isolated."""


class Scanned(NamedTuple):
    page: Tracked
    evicted: bool = False


def with_bit(page: Tracked, second: bool, bit: bool) -> Tracked:
    return page._replace(accessed=(page.accessed[0], bit) if second else (bit, page.accessed[1]))


def heeded(policy: Lists, vmas: Vmas, page: Tracked) -> Bits:
    """The accessed bits that are set, in mappings whose bits count."""
    return (
        page.accessed[0] and policy.vma_has_recency(vmas[0].advice),
        page.accessed[1] and policy.vma_has_recency(vmas[1].advice),
    )


def without(page: Tracked, bits: Bits) -> Tracked:
    first, second = page.accessed
    return page._replace(accessed=(first and not bits[0], second and not bits[1]))


def references(policy: Lists, vmas: Vmas, page: Tracked) -> References:
    first, second = heeded(policy, vmas, page)
    executable = (first and vmas[0].executable) or (second and vmas[1].executable)
    return References(first + second, executable)


def mark_accessed(policy: Lists, page: Tracked, is_listed: bool) -> Tracked:
    """A page that is on a list already has to queue for its activation."""
    if extends(policy, Mglru):
        mglru = cast(Mglru, policy)
        return page._replace(refs=mglru.page_inc_usage(mglru.default_config(), page.refs))
    flags = cast(TwoList, policy).mark_page_accessed(page.flags)
    if is_listed and flags.active and not page.flags.active:
        return page._replace(flags=flags._replace(active=False), moving=True)
    return page._replace(flags=flags)


def unmap(policy: Lists, vmas: Vmas, page: Tracked, second: bool, is_listed: bool) -> Tracked:
    advice = vmas[1].advice if second else vmas[0].advice
    if extends(policy, Mglru):
        marks = cast(Mglru, policy).unmapping_marks(Backing.FILE, advice)
    else:
        marks = policy.vma_has_recency(advice)
    if marks and (page.accessed[1] if second else page.accessed[0]):
        page = mark_accessed(policy, page, is_listed)
    return with_bit(page, second, False)


def activate(policy: Lists, page: Tracked) -> Tracked:
    """A queue is emptied. MGLRU 6.12 may find the page in one at any time."""
    if extends(policy, Mglru612):
        refs = cast(Mglru612, policy).flags_when_activated(page.refs)
        return page._replace(refs=refs, moving=False)
    if extends(policy, TwoList) and page.moving:
        return page._replace(flags=page.flags._replace(active=True), moving=False)
    return page


def promote(
    policy: Mglru, vmas: Vmas, page: Tracked, second: bool, resets: bool, labels: bool
) -> Tracked:
    """Aging or look-around gets to one mapping's entry for the page."""
    bits = heeded(policy, vmas, page)
    if not (bits[1] if second else bits[0]):
        return page
    refs = policy.flags_after_move(page.refs) if resets else page.refs
    return with_bit(page, second, False)._replace(refs=refs, moving=page.moving or labels)


def move_up(policy: Mglru, page: Tracked) -> Tracked:
    """The page leaves the oldest generation, for the one on its label or else for the next."""
    if page.moving:
        return page._replace(moving=False)
    return page._replace(refs=policy.flags_after_move(page.refs))


def scan(policy: Lists, vmas: Vmas, page: Tracked, given: Scan) -> Scanned:
    """The page is at the old end of its list, and reclaim takes it."""
    mapped = given.mapped or page.accessed[0] or page.accessed[1]
    if extends(policy, Mglru612):
        return scan_6_12(cast(Mglru612, policy), vmas, page, given._replace(mapped=mapped))
    if extends(policy, Mglru):
        return scan_v4(cast(Mglru, policy), vmas, page, given)
    lists, found = cast(TwoList, policy), references(policy, vmas, page)
    taken = Page(Backing.FILE, activate(policy, page).flags, in_use=mapped, dirty=False)
    if taken.flags.active:
        verdict = lists.active_verdict(taken, found)
    else:
        verdict = lists.inactive_verdict(taken, found, given.has_swap)
    return Scanned(Tracked(verdict.flags), verdict.evict)


def scan_v4(policy: Mglru, vmas: Vmas, page: Tracked, given: Scan) -> Scanned:
    sorting = policy.sort_page(page.refs, given.highest_tier, needs_flusher(policy))
    if page.moving or sorting != Sorting.ISOLATE:
        return Scanned(move_up(policy, page))
    is_used = references(policy, vmas, page).accessed > 0
    return Scanned(Tracked(refs=policy.flags_after_move(page.refs)), evicted=not is_used)


def needs_flusher(policy: Mglru) -> bool:
    return policy.needs_flusher(policy.page_type(Backing.FILE), False, False)


def scan_6_12(policy: Mglru612, vmas: Vmas, page: Tracked, given: Scan) -> Scanned:
    config = policy.default_config()
    sorting = policy.sort_folio(config, page.refs, given.highest_tier, needs_flusher(policy))
    if page.moving or sorting != Sorting.ISOLATE:
        return Scanned(move_up(policy, page))
    refs, bits = policy.isolate_folio(page.refs), heeded(policy, vmas, page)
    nearby = (bits[0] and given.nearby[0], bits[1] and given.nearby[1])
    for is_found in nearby:
        refs = policy.promote_isolated(refs) if is_found else refs
    page = without(page, nearby)._replace(refs=refs)
    for is_retry in (False, True):
        if not policy.stays_without_verdict(refs, given.mapped):
            found = references(policy, vmas, page)
            if policy.folio_check_references(Backing.FILE, refs.referenced, found) < FolioRef.KEEP:
                return Scanned(page, evicted=True)
            page = without(page, heeded(policy, vmas, page))
        fate = policy.put_back(Survivor(used=True, mapped=given.mapped, unwritten=False), is_retry)
        if fate == PutBack.YOUNGEST:
            return Scanned(activate(policy, move_up(policy, page)))
        if fate == PutBack.AWAIT_WRITE:
            return Scanned(page._replace(refs=policy.flags_awaiting_write(refs)))
    raise RuntimeError("put_back asks for a retry of a retry")
