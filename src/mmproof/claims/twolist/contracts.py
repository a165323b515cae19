"""Promises about the lists, under any use."""

from mmproof.claims.language import always, assume
from mmproof.claims.twolist.models import AnyUse, UseStep
from mmproof.claims.twolist.sources import EXEC, FILE_ONLY, USE_ONCE, VMSCAN
from mmproof.machine.events import Evicted, PageId, Rotated
from mmproof.machine.lru.twolist_state import Scanned
from mmproof.machine.rmap import Mapping
from mmproof.machine.snapshot import MemoryState
from mmproof.policies.replacement import Advice, Backing
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.interface import Lru, is_active_lru, is_file_lru, page_lru
from mmproof.policies.twolist.split import TwoList


def only_batch(step: UseStep) -> Scanned:
    assume(step.action.name == "shrink" and step.each(Scanned), "The step is one turn of one list.")
    (batch,) = step.each(Scanned)
    return batch


def accessed_through(state: MemoryState, page: PageId) -> list[Mapping]:
    return [
        mapping
        for _, mapping, entries in state.tables
        if mapping.file == page.file and (page.offset, True) in entries
    ]


@always(
    "twolist.page-is-on-its-own-list",
    AnyUse,
    role="rule",
    source="include/linux/mm_inline.h: page_lru()",
)
def page_is_on_its_own_list(policy: TwoList, step: UseStep) -> bool:
    """Each page is on the list for its backing and flags."""
    return all(
        lru == page_lru(step.settings.backing_of(page.file), flags.active)
        for lru in Lru
        for page, flags in step.after.lists.lists[lru]
    )


@always("twolist.lists-are-queues", AnyUse, role="rule", source=f"{EXEC}: a trip around")
def lists_are_queues(policy: TwoList, step: UseStep) -> bool:
    """A scan takes a batch of the oldest pages, and survivors join at the young end in order.
    Only the end of a write, for a page with PG_reclaim, then moves a page elsewhere.
    """
    batch, written = only_batch(step), {event.page for event in step.each(Rotated)}
    for lru in Lru:
        before, after = (
            tuple(page for page in state.lists.pages(lru) if page not in written)
            for state in (step.before, step.after)
        )
        waiting = tuple(page for page in before if page not in batch.pages)
        if after != waiting + tuple(page for page in batch.pages if page in after):
            return False
    oldest: tuple[PageId, ...] = step.before.lists.pages(batch.lru)[: step.settings.cluster]
    return batch.pages == oldest


@always("twolist.stream-spares-working-set", AnyUse, role="rule", source=USE_ONCE)
def stream_spares_working_set(policy: TwoList, step: UseStep) -> bool:
    """Only inactive pages are freed, and active file pages are scanned only while more numerous."""
    batches = step.each(Scanned)
    assume(batches, "A list is scanned.")
    inactive = {page for each in batches if not is_active_lru(each.lru) for page in each.pages}
    return all(event.page in inactive for event in step.each(Evicted)) and all(
        each.active > each.inactive for each in batches if each.lru == Lru.ACTIVE_FILE
    )


@always(
    "twolist.rotation-counts-are-exact",
    AnyUse,
    role="rule",
    source=f"{EXEC}: rotated, even though only some are re-activated",
)
def rotation_counts_are_exact(policy: TwoList, step: UseStep) -> bool:
    """A scan counts each page as scanned, and each referenced page in use as rotated."""
    assume(step.settings.has_swap, "There is swap.")
    batch, state = only_batch(step), step.before
    flags = dict(state.lists.lists[batch.lru])
    mapped_files = {mapping.file for _, mapping, _ in state.tables}
    used = sum(
        flags[page].referenced
        or any(each.advice != Advice.SEQUENTIAL for each in accessed_through(state, page))
        for page in batch.pages
        if page.file in mapped_files
    )
    expected = list(state.lists.stats)
    scanned, rotated = expected[is_file_lru(batch.lru)]
    expected[is_file_lru(batch.lru)] = scanned + len(batch.pages), rotated + used
    return list(step.after.lists.stats) == expected


@always("twolist.rotated-within-scanned", AnyUse, role="rule", source=f"{VMSCAN}: get_scan_ratio()")
def rotated_within_scanned(policy: TwoList, step: UseStep) -> bool:
    """No more pages count as rotated than as scanned, also after the counts are halved."""
    return all(0 <= stat.rotated <= stat.scanned for stat in step.after.lists.stats)


def keeps_just_code(step: UseStep, protected: tuple[Backing, ...]) -> bool:
    batch = only_batch(step)
    assume(is_active_lru(batch.lru), "It is an active list.")
    for page in batch.pages:
        has_run = any(each.executable for each in accessed_through(step.before, page))
        deserves = has_run and step.settings.backing_of(page.file) in protected
        stays = page in step.after.lists.pages(batch.lru)
        if stays != deserves or accessed_through(step.after, page):
            return False
    return True


@always("twolist.scan-keeps-just-running-code", AnyUse, role="rule", source=f"{EXEC}: its purpose")
def scan_keeps_just_running_code(policy: ExecProtection, step: UseStep) -> bool:
    """A scanned page stays active just if it is not anonymous and has run since its last scan."""
    return keeps_just_code(step, (Backing.FILE, Backing.SHARED_MEMORY))


@always(
    "twolist.anon-list-always-ages",
    AnyUse,
    role="rule",
    source=f"{EXEC}: anonymous pages are ignored; repaired by {FILE_ONLY}",
    fails_on=(ExecProtection,),
)
def anon_list_always_ages(policy: TwoList, step: UseStep) -> bool:
    """Each page that is scanned on the active anonymous list leaves it."""
    batch = only_batch(step)
    assume(batch.lru == Lru.ACTIVE_ANON, "It is the active anonymous list.")
    return set(batch.pages).isdisjoint(step.after.lists.pages(batch.lru))
