"""Promises about one fault, apart from the page tables around it."""

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.contracts import visit_of
from mmproof.claims.readahead.models import AnyUse, UseStep
from mmproof.claims.readahead.reads import are_filled
from mmproof.claims.readahead.sources import FILEMAP
from mmproof.claims.readahead.today.terms import assume_on, descriptor
from mmproof.machine.events import Fetch, Visit
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller

LONG_RUN = 100
"""The misses after which read-around is to stop."""


def plain_fault(step: UseStep) -> Visit:
    assume_on(step.settings)
    visit = visit_of(step)
    assume(
        visit.caller == Caller.NORMAL_FAULT,
        "It is a fault in a mapping with no advice, and fault-around is left out.",
    )
    return visit


@always(
    "readahead.fault-counts-once",
    AnyUse,
    role="rule",
    source=f"{FILEMAP}: mmap_miss",
)
def fault_counts_once(policy: Filemap, step: UseStep) -> bool:
    """A fault counts once, as a miss or as a hit, on a counter that stays within 0 and 1000."""
    visit = plain_fault(step)
    counted = descriptor(step.before, visit).mmap_miss + (-1 if visit.cached else 1)
    return descriptor(step.after, visit).mmap_miss == min(max(counted, 0), 10 * LONG_RUN)


@always(
    "readahead.read-around-is-centred",
    AnyUse,
    role="rule",
    source=f"{FILEMAP}: mmap read-around",
)
def read_around_is_centred(policy: Filemap, step: UseStep) -> bool:
    """A fault on a missing page gets a whole window around it, with any mark past the middle."""
    visit = plain_fault(step)
    ra = descriptor(step.before, visit)
    assume(not visit.cached, "The page is missing.")
    assume(ra.mmap_miss < LONG_RUN, f"Fewer than {LONG_RUN} misses are counted.")
    if not step.each(Fetch)[0].batch.is_window:
        return False
    if not are_filled(step.each(Fetch), step.after.cache.cached, step.settings.file_pages):
        return False
    window = step.each(Fetch)[0].batch
    behind, ahead = visit.page - window.start, window.end - visit.page
    is_centred = 0 <= ahead - behind <= 1 or (window.start == 0 and behind < ahead)
    return window.size == ra.ra_pages and is_centred and 2 * window.lookahead < window.size
