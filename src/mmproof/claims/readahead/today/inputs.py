"""One visit to a cache with at most one page, from any state of the descriptor.

These reach what the models leave out: a congested block cgroup, and the flags of a mapping.
"""

from mmproof.claims.language import assume, claim
from mmproof.claims.readahead.models import FilePages, IoPages, Page
from mmproof.claims.readahead.sources import FILEMAP
from mmproof.claims.readahead.versions import own_state
from mmproof.claims.versions import extends
from mmproof.machine.pageset import no_pages, span
from mmproof.machine.symbolic.cache import CacheState, RangeCache, cold_cache
from mmproof.policies.readahead.filemap import Filemap, RaState
from mmproof.policies.readahead.interface import Caller, Device, Request, Vma
from mmproof.policies.readahead.translated import MAX_FILE_PAGES, WithLoops

_HUGE_PAGE = 512


def assume_in_file(policy: Filemap, page: int, file_pages: int) -> None:
    assume(page < file_pages, "The page is in the file.")
    if extends(policy, WithLoops):
        assume(file_pages <= MAX_FILE_PAGES, "For a tree's own loops, it has under 2^51 pages.")


@claim(
    "readahead.throttled-read-costs-one-page",
    role="rule",
    source="mm/readahead.c of Linux 6.1 to 6.18: blk_cgroup_congested()",
)
def throttled_read_costs_one_page(
    policy: Filemap,
    ra: RaState,
    page: Page,
    file_pages: FilePages,
    io_pages: IoPages,
    is_marked: bool,
) -> bool:
    """While its block cgroup is congested, a miss reads one page, and a mark reads none."""
    assume_in_file(policy, page, file_pages)
    held = span(page, page + 1) if is_marked else no_pages()
    state = CacheState(held, held, congested=False, blocks=no_pages())
    cache = RangeCache(file_pages, state, Device(ra.ra_pages, io_pages), blk_cgroup_congested=True)
    policy.visit(
        cache, own_state(policy, ra), Request(Caller.READ, page, page, left=8, next_call=page)
    )
    return cache.cached == span(page, page + 1)


@claim("readahead.huge-fault-reads-huge-pages", role="rule", source=f"{FILEMAP}: VM_HUGEPAGE")
def huge_fault_reads_huge_pages(
    policy: Filemap, ra: RaState, page: Page, file_pages: FilePages, executable: bool, random: bool
) -> bool:
    """Under MADV_HUGEPAGE a miss reads its huge page and, unless advised RANDOM, the next. It does
    so even if readahead is off.
    """
    assume_in_file(policy, page, file_pages)
    vma = Vma(executable, hugepage=True, random=random, start=0, end=file_pages)
    cache = RangeCache(file_pages, cold_cache(), Device(ra.ra_pages), vma)
    caller = Caller.RANDOM_FAULT if random else Caller.NORMAL_FAULT
    policy.filemap_fault(cache, own_state(policy, ra), page, caller)
    start = page - page % _HUGE_PAGE
    end = start + (_HUGE_PAGE if random else 2 * _HUGE_PAGE)
    return cache.cached == span(start, min(end, file_pages))
