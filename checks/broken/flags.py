"""Page flags with one thing wrong."""

from benchmarks.mutation.faults import replaces
from mmproof.policies.flags.separate import Flags


@replaces(Flags, "page_reclaim", "flags@separate")
def request_is_not_shown(real, policy, page):
    return False


@replaces(Flags, "page_reclaim", "flags@separate")
def mark_shows_as_request(real, policy, page):
    return page.request or page.mark


@replaces(Flags, "end_page_read", "flags@separate")
def read_keeps_lock(real, policy, page):
    return page
