"""Which pages real reclaim saves, and what it counts."""

from mmproof.claims.language import always, assume
from mmproof.claims.model import AnyStep
from mmproof.claims.rescue.models import Reclaiming
from mmproof.claims.rescue.sources import PATCH, REPAIR
from mmproof.claims.rescue.terms import chunks_in, excess, is_live, levels_in, scan_in
from mmproof.claims.rescue.zone import thaw_zone
from mmproof.policies.rescue.interface import Level
from mmproof.policies.rescue.posted import PROTECT_RATIO, Rescue
from mmproof.policies.rescue.repaired import Repaired


@always("rescue.no-excess", Reclaiming, source=PATCH, fails_on=(Rescue,))
def no_excess(policy: Rescue, step: AnyStep) -> bool:
    """No excessive pages are saved: at most one in a chunk is not live. A page is live if the
    level falls somewhere in its cached run, at or before it.
    """
    scan = scan_in(step)
    return all(excess(scan, chunk) <= 1 for chunk in chunks_in(scan))


@always("rescue.live-pages-saved", Reclaiming, source=PATCH, fails_on=(Rescue,))
def live_pages_saved(policy: Rescue, step: AnyStep) -> bool:
    """No page is freed unread if the level falls somewhere in its cached run, at or before it."""
    assume(step.settings.readahead_ratio >= PROTECT_RATIO, "Protection is on.")
    scan = scan_in(step)
    levels = levels_in(scan)
    return not any(
        levels[page] == Level.UNREAD and is_live(page, levels) for page in scan.shrunk.freed
    )


@always("rescue.repair-saves-as-posted", Reclaiming, role="rule", source=REPAIR)
def repair_saves_as_posted(policy: Repaired, step: AnyStep) -> bool:
    """A batch saves what the posted code would, less the pages stamped since the last progress."""
    scan = scan_in(step)
    posted = thaw_zone(Rescue(), scan.before, step.settings.readahead_ratio)
    stamps, progress = posted.rescuer.stamps, posted.rescuer.progress
    spent = [page for page in scan.shrunk.batch if stamps[page] == progress[page.file]]
    wanted = posted.rescuer.consider(scan.shrunk.batch)
    return scan.shrunk.saved == tuple(page for page in wanted if page not in spent)


@always("rescue.off-saves-nothing", Reclaiming, role="rule", source=PATCH)
def off_saves_nothing(policy: Rescue, step: AnyStep) -> bool:
    """With readahead_ratio below 80, every scanned page is freed or activated."""
    assume(step.settings.readahead_ratio < PROTECT_RATIO, "Protection is off.")
    shrunk = scan_in(step).shrunk
    return sorted(shrunk.freed + shrunk.activated) == sorted(shrunk.batch)


@always("rescue.saved-pages-are-counted", Reclaiming, role="rule", source=PATCH)
def saved_pages_are_counted(policy: Rescue, step: AnyStep) -> bool:
    """Each saved page counts as one rescue, and each unread one as one step of smooth_aging."""
    scan = scan_in(step)
    levels, saved = levels_in(scan), scan.shrunk.saved
    unread = sum(levels[page] == Level.UNREAD for page in saved)
    return (scan.readahead_rescue, scan.smooth_aging) == (len(saved), unread)


@always(
    "rescue.pgkeepcold-counts-returns", Reclaiming, role="rule", source=PATCH, fails_on=(Rescue,)
)
def pgkeepcold_counts_returns(policy: Rescue, step: AnyStep) -> bool:
    """pgkeepcold counts the pages that are sent back to the inactive list."""
    scan = scan_in(step)
    return scan.pgkeepcold == sum(page in step.after.zone.inactive for page in scan.shrunk.batch)
