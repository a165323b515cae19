"""Promises about one fault, apart from the page tables around it."""

from mmproof.claims.language import always, assume
from mmproof.claims.readahead.models import AnyUse, UseStep
from mmproof.claims.readahead.sources import FILEMAP
from mmproof.claims.readahead.today.terms import IS_ON, descriptor, visit_by
from mmproof.machine.events import Fetch
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller

LONG_RUN = 100
"""The misses after which read-around is to stop."""


@always(
    "readahead.fault-counts-once",
    AnyUse,
    source=f"{FILEMAP}: mmap_miss",
    assumes=f"{IS_ON} The mapping has no advice. Fault-around is left out.",
)
def fault_counts_once(policy: Filemap, step: UseStep) -> bool:
    """A fault counts once, as a miss or as a hit, on a counter that stays within 0 and 1000."""
    visit = visit_by(policy, step, Caller.NORMAL_FAULT)
    counted = descriptor(step.before, visit).mmap_miss + (-1 if visit.cached else 1)
    return descriptor(step.after, visit).mmap_miss == min(max(counted, 0), 10 * LONG_RUN)


@always(
    "readahead.read-around-is-centred",
    AnyUse,
    source=f"{FILEMAP}: mmap read-around",
    assumes=f"{IS_ON} The mapping has no advice, and fewer than 100 misses are counted.",
)
def read_around_is_centred(policy: Filemap, step: UseStep) -> bool:
    """A fault on a missing page gets a whole window around it, with any mark past the middle."""
    visit = visit_by(policy, step, Caller.NORMAL_FAULT)
    ra = descriptor(step.before, visit)
    assume(not visit.cached and ra.mmap_miss < LONG_RUN)
    if not step.each(Fetch)[0].batch.is_window:
        return False
    window = step.each(Fetch)[0].batch
    behind, ahead = visit.page - window.start, window.end - visit.page
    is_centred = 0 <= ahead - behind <= 1 or (window.start == 0 and behind < ahead)
    return window.size == ra.ra_pages and is_centred and 2 * window.lookahead < window.size
