"""Promises about the bookkeeping of the two-window algorithm, for all arguments."""

from mmproof.cint import U32
from mmproof.claims.language import assume, claim
from mmproof.claims.readahead.models import Count, Page
from mmproof.claims.readahead.sources import OLD_ALGORITHM
from mmproof.policies.readahead.legacy import Legacy, TwoWindowState


@claim(
    "readahead.cached-file-suspends-readahead",
    role="rule",
    source=f"{OLD_ALGORITHM}: VM_MAX_CACHE_HIT",
)
def cached_file_suspends_readahead(
    policy: Legacy, ra: TwoWindowState, size: U32, fetched: bool
) -> bool:
    """Readahead is suspended just when 256 pages in a row were cached. Any I/O ends the row."""
    assume(not ra.in_cache and ra.cache_hit < 256, "Readahead is neither suspended nor due to be.")
    after, goes_on = policy.check_ra_success(ra, size, fetched)
    row = 0 if fetched else ra.cache_hit + size
    return after.cache_hit == row and after.in_cache == (row >= 256) and goes_on != after.in_cache


@claim("readahead.miss-ends-suspension", role="rule", source=f"{OLD_ALGORITHM}: handle_ra_miss()")
def miss_ends_suspension(policy: Legacy, ra: TwoWindowState) -> bool:
    """A missing page resumes readahead with no cached pages counted, and is heeded just once."""
    after = policy.handle_ra_miss(ra)
    is_resumed = not after.in_cache and after.cache_hit == 0
    return is_resumed and after.miss and not policy.next_ahead_window(after).miss


@claim(
    "readahead.known-page-is-not-read-again",
    role="rule",
    source=f"{OLD_ALGORITHM}: no extra work for several reads of one page",
)
def known_page_is_not_read_again(
    policy: Legacy, ra: TwoWindowState, offset: Page, count: Count
) -> bool:
    """The algorithm sees all of a request but the page that it has dealt with last."""
    start, size = policy.skip_known_page(ra, offset, count)
    if size != count - (1 if offset == ra.prev_index else 0):
        return False
    return start == offset if size == 0 else start + size == offset + count
