"""Readahead with one thing wrong."""

from benchmarks.mutation.faults import replaces
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Reason
from mmproof.policies.readahead.legacy import Legacy
from mmproof.policies.readahead.linux_6_1 import Linux61
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.policies.readahead.ondemand import OnDemand


@replaces(OnDemand, "page_cache_async_readahead", "readahead@2007")
def marks_are_ignored(real, policy, cache, ra, offset, request_size):
    return ra


@replaces(OnDemand, "ra_set_window", "readahead@2007")
def random_reads_make_windows(real, policy, ra, offset, batch):
    return real(policy, ra, offset, batch._replace(reason=Reason.SEQUENTIAL_FIRST))


@replaces(OnDemand, "do_generic_mapping_read", "readahead@2007")
def read_never_advances(real, policy, cache, ra, request):
    return real(policy, cache, ra, request)[0], request


@replaces(Legacy, "next_ahead_window", "readahead@legacy")
def ahead_window_starts_early(real, policy, ra):
    ra = real(policy, ra)
    return ra._replace(ahead_start=ra.ahead_start - 1)


@replaces(Filemap, "do_sync_mmap_readahead", "readahead@6.1")
def misses_are_forgotten(real, policy, cache, ra, page, sequential):
    return real(policy, cache, ra._replace(mmap_miss=0), page, sequential)


@replaces(Filemap, "count_mmap_hits", "readahead@6.1")
def hits_are_forgotten(real, policy, ra, pages):
    return ra


@replaces(Filemap, "force_page_cache_ra", "readahead@6.1")
def forced_reads_a_page_more(real, policy, cache, ra, index, count):
    return real(policy, cache, ra, index, count + 1)


@replaces(Filemap, "do_generic_mapping_read", "readahead@6.18")
def every_read_looks_far_ahead(real, policy, cache, ra, request):
    policy.readpage(cache, request.page + 8 * ra.ra_pages)
    return real(policy, cache, ra, request)


@replaces(Linux61, "get_next_ra_size", "readahead@6.18")
def windows_collapse(real, policy, current, maximum):
    return 1


@replaces(Linux61, "next_window", "readahead@6.18")
def next_window_skips_a_page(real, policy, ra, maximum):
    return real(policy, ra, maximum)._replace(start=ra.start + ra.size + 1)


@replaces(Linux61, "is_sequential", "readahead@6.18")
def every_miss_is_sequential(real, policy, ra, index, request_size, maximum):
    return True


@replaces(Linux618, "page_cache_ra_order", "readahead@6.18")
def ramp_up_is_skipped(real, policy, cache, ra, window, order):
    return real(policy, cache, ra, window._replace(size=ra.ra_pages), 9)


@replaces(Linux61, "try_context_readahead", "readahead@6.1")
def any_trail_is_a_long_one(real, policy, index, history, request_size, maximum):
    return real(policy, index, history and maximum, request_size, maximum)
