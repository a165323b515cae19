"""Conservation of pages, and the promises of each part among all the others."""

from collections import Counter

from mmproof.claims.language import always, assume
from mmproof.claims.machine.model import (
    BACKINGS,
    Protection,
    Workload,
    WorkloadStep,
    kernel_of,
    parts_of,
)
from mmproof.claims.readahead.contracts import is_well_formed
from mmproof.claims.readahead.reads import extent
from mmproof.claims.slab.objects import is_wanted
from mmproof.machine.events import (
    Added,
    DataLost,
    Evicted,
    Fetch,
    OutOfMemory,
    PageId,
    Rescued,
    Rotated,
    Used,
    Visit,
    WriteStarted,
)
from mmproof.machine.slab import Pruned, Shrunk
from mmproof.policies.readahead.interface import Reason
from mmproof.policies.replacement import Backing, Replacement
from mmproof.policies.slab.interface import Fate

TOGETHER = "Beside the other parts:"


@always("machine.pages-are-conserved", Workload, source="No part may lose a page")
def pages_are_conserved(policy: Replacement, step: WorkloadStep) -> bool:
    """The resident pages are those added and not evicted, and each is on exactly one list."""
    count = Counter(step.before.memory.pages.resident)
    count.update(each.page for each in step.each(Added))
    count.subtract(each.page for each in step.each(Evicted))
    resident = step.after.memory.pages.resident
    listed = Counter(folio.page() for folio in kernel_of(policy, step.settings, step.after).lists())
    mapped = {
        PageId(mapping.file, offset)
        for _, mapping, entries in step.after.memory.pages.tables
        for offset, _ in entries
    }
    return count == Counter(resident) == listed and mapped <= resident


@always("machine.keeps-to-its-limit", Workload, source="No part may exceed the limit")
def keeps_to_its_limit(policy: Replacement, step: WorkloadStep) -> bool:
    """Never are more pages resident than the limit."""
    resident = len(step.before.memory.pages.resident)
    assume(step.each(Added), "A page is added.")
    for event in step.events:
        resident += isinstance(event, Added) - isinstance(event, Evicted)
        if resident > step.settings.memory_pages:
            return False
    return True


@always(
    "machine.wanted-page-is-delivered",
    Workload,
    source=f"{TOGETHER} readahead.wanted-page-is-delivered",
)
def wanted_page_is_delivered(policy: Replacement, step: WorkloadStep) -> bool:
    """A caller gets each page that it visits, even if its own readahead causes reclaim. Only a
    read can fail, and only if it does not fit into memory together with two windows.
    """
    assume(step.each(Visit), "The step visits a page.")
    if step.each(OutOfMemory):
        room = step.settings.memory_pages - 2 * step.settings.ra_pages
        return step.action.name == "read" and step.action.arguments[2] > room
    wanted = [PageId(visit.fd, visit.page) for visit in step.each(Visit)]
    return wanted == [each.page for each in step.each(Used)]


@always("machine.windows-are-bounded", Workload, source=f"{TOGETHER} readahead.bounded-by-max")
def windows_are_bounded(policy: Replacement, step: WorkloadStep) -> bool:
    """Each window is well formed and within the maximum, and reads nothing past the file's end."""
    fetches, maximum = step.each(Fetch), step.settings.ra_pages
    assume(fetches, "Something is fetched.")
    return all(
        is_well_formed(batch)
        and batch.size <= (1 if batch.reason == Reason.FALLBACK else maximum)
        and pages <= extent(batch)
        and pages.last(0) < step.settings.file_pages
        for batch, pages in fetches
    )


@always("machine.no-data-is-lost", Workload, source=f"{TOGETHER} the flag bit's promise about data")
def no_data_is_lost(policy: Replacement, step: WorkloadStep) -> bool:
    """Reclaim frees no page whose contents are not on the disk."""
    assume(step.each(Evicted) or step.each(WriteStarted), "A page is evicted or written.")
    return not step.each(DataLost)


def lost_marks(policy: Replacement, step: WorkloadStep, after: bool) -> set[PageId]:
    shows_mark = parts_of(policy, step.settings).flags.page_readahead
    pages = (step.after if after else step.before).memory.flags
    return {page for page, flags in pages if flags.mark and not shows_mark(flags)}


@always("machine.only-writes-lose-marks", Workload, role="rule", source=f"{TOGETHER} flags.case-a")
def only_writes_lose_marks(policy: Replacement, step: WorkloadStep) -> bool:
    """A mark is lost only once its page has begun to be written out."""
    assume(any(flags.mark for _, flags in step.after.memory.flags), "Some page has a mark.")
    writing = {page for page, flags in step.before.memory.flags if flags.writeback}
    written = writing | {each.page for each in step.each(WriteStarted)}
    return lost_marks(policy, step, after=True) <= lost_marks(policy, step, after=False) | written


@always("machine.marks-never-rotate", Workload, source=f"{TOGETHER} flags.case-d")
def marks_never_rotate(policy: Replacement, step: WorkloadStep) -> bool:
    """When writeback ends, a page moves to the eviction end only if reclaim asked for that."""
    assume(
        any(flags.writeback for _, flags in step.before.memory.flags),
        "Some page is under writeback.",
    )
    return all(each.requested for each in step.each(Rotated))


@always(
    "machine.rescue-needs-progress",
    Workload,
    source=f"{TOGETHER} rescue.no-page-pinned",
)
def rescue_needs_progress(policy: Replacement, step: WorkloadStep) -> bool:
    """Only file pages are rescued, and none twice in one action unless its file is used between."""
    assume(step.settings.rescue == Protection.REPAIRED, "Thrashing protection is the repaired one.")
    assume(step.each(Evicted), "A page is evicted.")
    saved: set[PageId] = set()
    for event in step.events:
        if isinstance(event, Used):
            saved = {page for page in saved if page.file != event.page.file}
        elif isinstance(event, Evicted):
            saved.discard(event.page)
        elif isinstance(event, Rescued):
            if any(page in saved or BACKINGS[page.file] != Backing.FILE for page in event.pages):
                return False
            saved.update(event.pages)
    return True


@always(
    "machine.slab-keeps-its-share", Workload, role="rule", source=f"{TOGETHER} slab.share-bounds"
)
def slab_keeps_its_share(policy: Replacement, step: WorkloadStep) -> bool:
    """Each cache is scanned in step with the pages, and loses only objects that nobody wants."""
    assume(step.each(Shrunk), "A cache is shrunk.")
    for _, objects, (pages, scanned, mapped), _, asked in step.each(Shrunk):
        weight = scanned + mapped + 1
        if not (asked - 1) * pages <= objects * weight < asked * (pages + weight):
            return False
    return all((each.fate == Fate.FREE) != is_wanted(each) for each in step.each(Pruned))
