"""That a tree's C decides as the model of its series does, entry point by entry point.

Both get the same descriptor and the same answers from the cache. They must leave the same
descriptor and ask for the same pages. The inputs include those that no model of a run varies.
"""

from typing import Annotated, Any, NamedTuple

from mmproof.cint import U32, U64, UINT_MAX, ULONG_MAX, Range
from mmproof.claims.language import assume, claim
from mmproof.claims.readahead.models import Count, IoPages
from mmproof.claims.readahead.versions import has_large_folios
from mmproof.claims.versions import extends
from mmproof.machine.symbolic.probe import Asked, Probe, ProbeTree
from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER, MMAP_LOTSAMISS, RaState
from mmproof.policies.readahead.interface import PLAIN_VMA, Caller, Device, Folio, Vma
from mmproof.policies.readahead.translated import MAX_FILE_PAGES, Translated
from mmproof.policies.replacement import Advice
from mmproof.policies.tuples import item

_LAST_START = 2**52
_FIELDS = len(RaState(0))
_FAULTS = (Caller.NORMAL_FAULT, Caller.FAULT, Caller.RANDOM_FAULT)

Page = Annotated[int, Range(0, MAX_FILE_PAGES)]
Request = Annotated[int, Range(1, UINT_MAX)]
Order = Annotated[int, Range(0, MAX_PAGECACHE_ORDER)]


class Descriptor(NamedTuple):
    """Every state that a run can reach, as `are_alike` shows by induction."""

    ra_pages: U32
    start: Annotated[int, Range(0, _LAST_START)]
    size: U32
    async_size: U32
    prev_index: Annotated[int, Range(-1, MAX_FILE_PAGES)]
    random: bool
    mmap_miss: Annotated[int, Range(0, 10 * MMAP_LOTSAMISS)]
    order: Order


class File(NamedTuple):
    pages: Page
    bdi_ra_pages: U32
    io_pages: IoPages
    large_folios: bool
    blk_cgroup_congested: bool
    cached_run: U32
    """The cached pages that lie in the way of a scan."""


class Mapping(NamedTuple):
    advice: Advice
    executable: bool
    hugepage: bool
    start: Page
    end: Annotated[int, Range(1, MAX_FILE_PAGES + 1)]


class Answer(NamedTuple):
    ra: Any
    asks: tuple[Asked, ...]


def are_alike(model: Answer, tree: Answer) -> bool:
    """A field that the model lacks must stay 0, and the rest within `Descriptor`."""
    ra = model.ra
    is_in_range = (ra.start <= _LAST_START) & (ra.order <= MAX_PAGECACHE_ORDER)
    has_no_more = not any(tree.ra[_FIELDS:])
    return bool(is_in_range and has_no_more and (tree.ra[:_FIELDS], tree.asks) == model)


def _state(policy: Any, ra: Descriptor) -> Any:
    return (policy.zeroed() if extends(policy, Translated) else RaState(0))._replace(
        ra_pages=ra.ra_pages,
        start=ra.start,
        size=ra.size,
        async_size=ra.async_size,
        prev_index=_unsigned(ra.prev_index),
        random=ra.random,
        mmap_miss=ra.mmap_miss,
        order=ra.order,
    )


def _unsigned(page: int) -> int:
    return ULONG_MAX if page < 0 else page


def _order(order: int, large_folios: bool) -> int:
    """With this branch apart, the solver sees that a folio's size is one of ten."""
    return order if large_folios else 0


def _folio(policy: Any, file: File, page: int, order: int) -> Folio:
    order = _order(order, file.large_folios & has_large_folios(policy))
    start = min(page >> order << order, page)  # The bound is for the solver's intervals.
    return Folio(start, start + (1 << order))


def _probe(
    policy: Any, file: File, tree: ProbeTree, is_cached: bool, is_marked: bool, vma: Vma
) -> Probe:
    return Probe(
        tree,
        is_cached=is_cached,
        is_marked=is_marked,
        file_pages=file.pages,
        device=Device(
            file.bdi_ra_pages, file.io_pages, file.large_folios & has_large_folios(policy)
        ),
        vma=vma,
        blk_cgroup_congested=file.blk_cgroup_congested,
    )


def _vma(mapping: Mapping, page: int) -> Vma:
    is_random = mapping.advice == Advice.RANDOM
    start, end = min(mapping.start, page), max(mapping.end, page + 1)
    return Vma(mapping.executable, mapping.hugepage, is_random, start, end)


def on_open(policy: Any, file: File) -> Answer:
    if not extends(policy, Translated):
        return Answer(policy.file_ra_state_init(file.bdi_ra_pages), ())
    cache = _probe(policy, file, ProbeTree(0, Folio(0, 1), 0, 0), False, False, PLAIN_VMA)
    return Answer(*policy.on_open(policy.world(cache, policy.zeroed()), policy.zeroed()))


def on_read_miss(policy: Any, ra: Descriptor, file: File, page: int, count: int) -> Answer:
    maximum = policy.max_pages(ra.ra_pages, file.io_pages, count)
    tree = ProbeTree(page, Folio(page, page + 1), maximum, file.cached_run)
    cache = _probe(policy, file, tree, is_cached=False, is_marked=False, vma=PLAIN_VMA)
    after = policy.page_cache_sync_readahead(cache, _state(policy, ra), page, count)
    return Answer(after, cache.asked)


def on_read_mark(
    policy: Any, ra: Descriptor, file: File, page: int, order: int, count: int
) -> Answer:
    """read() reports the hit from the first page of the folio."""
    hit = _folio(policy, file, page, order)
    maximum = policy.max_pages(ra.ra_pages, file.io_pages, count)
    tree = ProbeTree(hit.start, hit, maximum, file.cached_run)
    cache = _probe(policy, file, tree, is_cached=True, is_marked=True, vma=PLAIN_VMA)
    after = policy.page_cache_async_ra(cache, _state(policy, ra), hit.start, hit.start, count)
    return Answer(after, cache.asked)


def on_fault_miss(policy: Any, ra: Descriptor, file: File, mapping: Mapping, page: int) -> Answer:
    tree = ProbeTree(page, Folio(page, page + 1), ra.ra_pages, file.cached_run)
    cache = _probe(policy, file, tree, is_cached=False, is_marked=False, vma=_vma(mapping, page))
    after = policy.filemap_fault(cache, _state(policy, ra), page, item(_FAULTS, mapping.advice))
    return Answer(after, cache.asked)


def on_fault_hit(
    policy: Any, ra: Descriptor, file: File, mapping: Mapping, page: int, order: int, marked: bool
) -> Answer:
    tree = ProbeTree(page, _folio(policy, file, page, order), ra.ra_pages, file.cached_run)
    cache = _probe(policy, file, tree, is_cached=True, is_marked=marked, vma=_vma(mapping, page))
    after = policy.filemap_fault(cache, _state(policy, ra), page, item(_FAULTS, mapping.advice))
    return Answer(after, cache.asked)


def first_size(policy: Any, request: int, maximum: int) -> Any:
    return policy.get_init_ra_size(request, maximum)


def next_size(policy: Any, size: int, maximum: int) -> Any:
    return policy.get_next_ra_size(size, maximum)


def _assume_in_file(file: File, page: int) -> None:
    assume(page < file.pages, "The page is in the file.")


@claim("readahead.open-equals-model", role="rule", compares=on_open)
def open_equals_model(policy: Translated, file: File) -> bool:
    """file_ra_state_init() sets the descriptor up as the model does."""
    return are_alike(on_open(policy.model, file), on_open(policy, file))


@claim("readahead.miss-equals-model", role="rule", compares=on_read_miss)
def miss_equals_model(
    policy: Translated, ra: Descriptor, file: File, page: Page, count: Request
) -> bool:
    """page_cache_sync_ra() decides as the model does, in a congested cgroup too."""
    _assume_in_file(file, page)
    given = ra, file, page, count
    return are_alike(on_read_miss(policy.model, *given), on_read_miss(policy, *given))


@claim("readahead.mark-equals-model", role="rule", compares=on_read_mark)
def mark_equals_model(
    policy: Translated, ra: Descriptor, file: File, page: Page, order: Order, count: Request
) -> bool:
    """page_cache_async_ra() decides as the model does, in a congested cgroup too."""
    _assume_in_file(file, page)
    given = ra, file, page, order, count
    return are_alike(on_read_mark(policy.model, *given), on_read_mark(policy, *given))


@claim("readahead.fault-miss-equals-model", role="rule", compares=on_fault_miss)
def fault_miss_equals_model(
    policy: Translated, ra: Descriptor, file: File, mapping: Mapping, page: Page
) -> bool:
    """do_sync_mmap_readahead() decides as the model does, in an executable or huge mapping too."""
    _assume_in_file(file, page)
    given = ra, file, mapping, page
    return are_alike(on_fault_miss(policy.model, *given), on_fault_miss(policy, *given))


@claim("readahead.fault-hit-equals-model", role="rule", compares=on_fault_hit)
def fault_hit_equals_model(
    policy: Translated,
    ra: Descriptor,
    file: File,
    mapping: Mapping,
    page: Page,
    order: Order,
    marked: bool,
) -> bool:
    """do_async_mmap_readahead() decides as the model does, in an executable or huge mapping too."""
    _assume_in_file(file, page)
    given = ra, file, mapping, page, order, marked
    return are_alike(on_fault_hit(policy.model, *given), on_fault_hit(policy, *given))


@claim("readahead.first-size-equals-model", role="rule", compares=first_size)
def first_size_equals_model(policy: Translated, request: Count, maximum: U64) -> bool:
    """get_init_ra_size() gives the model's size."""
    return bool(first_size(policy.model, request, maximum) == first_size(policy, request, maximum))


@claim("readahead.next-size-equals-model", role="rule", compares=next_size)
def next_size_equals_model(policy: Translated, size: U32, maximum: U64) -> bool:
    """get_next_ra_size() gives the model's size."""
    return bool(next_size(policy.model, size, maximum) == next_size(policy, size, maximum))
