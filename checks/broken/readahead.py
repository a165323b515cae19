"""Readahead with one thing wrong."""

from benchmarks.mutation.faults import replaces
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Reason
from mmproof.policies.readahead.legacy import Legacy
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
