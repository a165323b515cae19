"""How the versions of readahead differ in the runs that they must answer for.

A policy under test may take on more runs than its base, and never fewer.
"""

from typing import Any

from mmproof.cint import u64
from mmproof.claims.language import assume
from mmproof.claims.versions import extends, has_fields
from mmproof.policies.readahead.base import PIPE_BUFFERS, Readahead
from mmproof.policies.readahead.filemap import MAX_RW_PAGES, Filemap, RaState
from mmproof.policies.readahead.interface import Caller, Window
from mmproof.policies.readahead.legacy import TwoWindowState
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.readahead.ondemand import FileRaState

# Four times a window must fit in the type of its size: unsigned long, and today unsigned int.
SANE_BITS = 62
SANE_BITS_TODAY = 30


def sane_maximum(policy: Readahead[Any]) -> int:
    return 1 << (SANE_BITS_TODAY if extends(policy, Filemap) else SANE_BITS)


def assume_sane(policy: Readahead[Any], ra_pages: int) -> None:
    assume(
        ra_pages < sane_maximum(policy),
        f"The maximum is below 2^{SANE_BITS}, or 2^{SANE_BITS_TODAY} from Linux 6.1 on.",
    )


def heeds_advice(policy: Readahead[Any]) -> bool:
    return extends(policy, Filemap) or policy.heeds_advice


def has_large_folios(policy: Readahead[Any]) -> bool:
    return extends(policy, Linux612) or policy.has_large_folios


def longest_request(policy: Readahead[Any], caller: Caller) -> int:
    """The pages that the system call lets through to readahead."""
    if caller == Caller.SPLICE:
        return PIPE_BUFFERS
    return MAX_RW_PAGES if extends(policy, Filemap) and caller != Caller.FORCED else 2**63


def own_state(policy: Filemap, ra: RaState) -> RaState:
    """The same values in the policy's own state, which may have more fields than `RaState`."""
    return policy.file_ra_state_init(ra.ra_pages)._replace(
        ra_pages=ra.ra_pages,
        start=ra.start,
        size=ra.size,
        async_size=ra.async_size,
        prev_index=ra.prev_index,
        random=ra.random,
        mmap_miss=ra.mmap_miss,
        order=ra.order,
    )


def window_of(policy: Readahead[Any], ra: Any) -> Window:
    """The window that a descriptor remembers. Only a state of the user's own needs the policy."""
    if has_fields(ra, RaState):
        return Window(ra.start, ra.size, ra.async_size)
    if has_fields(ra, FileRaState):
        end = ra.readahead_index
        return Window(ra.ra_index, u64(end - ra.ra_index), u64(end - ra.lookahead_index))
    if not has_fields(ra, TwoWindowState):
        return policy.window(ra)
    if ra.ahead_start == 0:
        return Window(ra.start, ra.size, lookahead=0)
    return Window(ra.ahead_start, ra.ahead_size, lookahead=0)
