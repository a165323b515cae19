"""What the lists of Linux 6.12 promise, where a promise of 2009 no longer holds."""

from mmproof.claims.language import always, assume
from mmproof.claims.twolist.contracts import keeps_just_code, only_batch
from mmproof.claims.twolist.models import AnyUse, UseStep
from mmproof.claims.twolist.sources import EXEC, FILE_ONLY, TODAY, USE_ONCE, WORKINGSET
from mmproof.machine.events import Added, Evicted, Rotated
from mmproof.machine.lru.twolist_state import Refault, Scanned
from mmproof.policies.replacement import Backing
from mmproof.policies.twolist.interface import Lru, inactive_lru, is_active_lru, is_file_lru
from mmproof.policies.twolist.linux_6_12 import Workingset


@always(
    "twolist.active-scan-needs-a-reason", AnyUse, role="rule", source=f"{USE_ONCE}; {WORKINGSET}"
)
def active_scan_needs_a_reason(policy: Workingset, step: UseStep) -> bool:
    """Only inactive pages are freed. Active file pages are scanned only if they were more numerous,
    after a refault, or once every inactive one has been scanned and none freed.
    """
    batches, lists = step.each(Scanned), step.before.lists
    assume(batches, "A list is scanned.")
    inactive = {page for each in batches if not is_active_lru(each.lru) for page in each.pages}
    if not all(event.page in inactive for event in step.each(Evicted)):
        return False
    untried = set(lists.pages(Lru.INACTIVE_FILE))
    if lists.is_refaulting or len(lists.pages(Lru.ACTIVE_FILE)) > len(untried):
        return True
    has_freed = False
    for event in step.events:
        has_freed |= isinstance(event, Evicted)
        if isinstance(event, Scanned):
            if event.lru == Lru.ACTIVE_FILE:
                return step.action.name == "reclaim" and not untried and not has_freed
            untried -= set(event.pages)
    return True


@always("twolist.scan-keeps-just-file-code", AnyUse, role="rule", source=f"{EXEC}; {FILE_ONLY}")
def scan_keeps_just_file_code(policy: Workingset, step: UseStep) -> bool:
    """A scanned page stays active just if it is of a file and has run since its last scan."""
    return keeps_just_code(step, (Backing.FILE,))


@always(
    "twolist.rotated-pages-end-up-active",
    AnyUse,
    role="rule",
    source=f"{TODAY}: nr_rotated",
)
def rotated_pages_end_up_active(policy: Workingset, step: UseStep) -> bool:
    """A scan counts each page as scanned, and just those that end up active as rotated. That
    includes a dirty one, which is active until its write ends.
    """
    assume(step.settings.has_swap, "There is swap.")
    batch = only_batch(step)
    active = set(batch.pages) & set(step.after.lists.pages(inactive_lru(batch.lru) + 1))
    active |= set(batch.pages) & {event.page for event in step.each(Rotated)}
    expected = list(step.before.lists.stats)
    scanned, rotated = expected[is_file_lru(batch.lru)]
    expected[is_file_lru(batch.lru)] = scanned + len(batch.pages), rotated + len(active)
    return list(step.after.lists.stats) == expected


@always("twolist.a-shadow-stands-for-its-page", AnyUse, role="rule", source=WORKINGSET)
def a_shadow_stands_for_its_page(policy: Workingset, step: UseStep) -> bool:
    """A page has a shadow from its eviction to its return, and that return is a refault."""
    assume(step.each(Evicted) or step.each(Added), "A page is evicted or added.")
    before, after = ({page for page, _ in it.lists.shadows} for it in (step.before, step.after))
    returned = [event.page for event in step.each(Added) if event.page in before]
    evicted = {event.page for event in step.each(Evicted)}
    is_counted = returned == [event.page for event in step.each(Refault)]
    return is_counted and after == before.difference(returned) | evicted
