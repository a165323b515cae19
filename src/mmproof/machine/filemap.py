"""An open file, and the one path of each call on it: read, write, fault and advice. In pages."""

from functools import lru_cache
from typing import Any, final

from mmproof.cint import U64
from mmproof.errors import InputError
from mmproof.machine.events import Used
from mmproof.machine.memmap import Folio
from mmproof.machine.memo import new_tuple
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.page_cache import PageCache
from mmproof.machine.rmap import Vma
from mmproof.machine.vmscan import Lruvec
from mmproof.machine.xarray import DIRTY, DROPBEHIND, PRESENT, READAHEAD, TAIL
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import PLAIN_VMA, Batch, Caller, Pattern, Reason, Request
from mmproof.policies.readahead.interface import Vma as VmaFlags
from mmproof.policies.replacement import Advice, Arrival

_READ = Caller.READ
_FAULTS = {
    Advice.NORMAL: Caller.NORMAL_FAULT,
    Advice.SEQUENTIAL: Caller.FAULT,
    Advice.RANDOM: Caller.RANDOM_FAULT,
}
_STEPS_OF_A_READ = (
    "visit",
    "goes_page_by_page",
    "do_generic_mapping_read",
    "copied",
    "update_prev_pos",
)


class OutOfMemoryError(InputError):
    """Reclaim could make no room for the page that a call wanted."""


@lru_cache(maxsize=16)
def _ignores_plain_pages(policy: Readahead[Any]) -> bool:
    """Whether a cached, unmarked page does no more than set the previous position.

    That is known of today's kernels. A policy that changes how a read goes on is shown every page.
    """
    return isinstance(policy, Filemap) and all(
        getattr(policy, step).__module__.startswith("mmproof.policies.")
        for step in _STEPS_OF_A_READ
    )


@final
class File:
    """What a descriptor, its duplicates and its mappings share."""

    fd: int
    cache: PageCache
    lru: Lruvec | None
    policy: Any
    last_read: int
    """The page in which its latest read ended."""

    _ra: Any
    _noreuse: bool
    _vmas: list[Vma]
    _batch: int
    _skips_plain_pages: bool
    # What `_ra` has yet to hear of the plain pages that were skipped, or -1.
    _read_ended_at: int
    _read_has_reached: int
    _marks_fresh_page: bool
    _marks_same_page: bool

    def __init__(self, fd: int, cache: PageCache, policy: Readahead[Any], ra: Any) -> None:
        self.fd = fd
        self.cache = cache
        self.lru = cache.lru
        self.policy = policy
        self.last_read = -1
        self._ra = ra
        self._noreuse = False
        self._vmas = []
        self._batch = max(policy.read_batch, 1)
        self._skips_plain_pages = _ignores_plain_pages(policy)
        self._read_ended_at = self._read_has_reached = -1
        if self.lru is not None:
            self._marks_fresh_page = self.lru.policy.read_is_access(same_page=False)
            self._marks_same_page = self.lru.policy.read_is_access(same_page=True)

    def ra(self) -> Any:
        """Its `file_ra_state`."""
        if self._read_ended_at >= 0:
            self._ra = self.policy.update_prev_pos(self._ra, self._read_ended_at, True)
        if self._read_has_reached >= 0:
            self._ra = self.policy.update_prev_pos(self._ra, self._read_has_reached, False)
        self._read_ended_at = self._read_has_reached = -1
        return self._ra

    def read(self, start: int, end: int, ends_mid_page: bool, fails: bool = False) -> None:
        """filemap_read(): get a batch of pages, run readahead for them, then mark them all."""
        cache: PageCache = self.cache
        stop: int = min(end, cache.file_pages)
        page: int = start
        next_call: U64 = start
        index: int
        while page < stop:
            after: int = self._end_of_batch(page, stop)
            shown: int = page
            if self._skips_plain_pages:
                is_plain: bool = cache.has(PRESENT, page) and not cache.has(READAHEAD, after - 1)
                shown = after if is_plain else after - 1
                if shown == stop:
                    self._read_ended_at = stop - 1 if ends_mid_page else stop
                    self._read_has_reached = -1
                elif shown > page:
                    self._read_has_reached = shown
            for index in range(shown, after):
                fields = _READ, start, index, end - index, next_call, ends_mid_page, False
                rest = new_tuple(Request, fields)
                rest = self._visit(rest, page, after)
                if rest.holds_page:  # The miss has marked its own page.
                    rest = self._visit(rest, page, after)
                next_call = rest.next_call
            if fails:
                return
            if self.lru is not None:
                self._mark_batch(self.lru, page, after, start)
            if cache.has_dropbehind:
                self._drop_behind(page, after, start, stop)
            self.last_read = after - 1
            page = after

    def _mark_batch(self, lru: Lruvec, page: int, end: int, read_start: int) -> None:
        while page < end:
            folio: Folio = self.cache.load(page)
            if page == read_start:
                is_same: bool = folio.index <= self.last_read < folio.index + folio.pages
                self._use(lru, folio, self._marks_same_page if is_same else self._marks_fresh_page)
            elif page == folio.index:
                self._use(lru, folio, self._marks_fresh_page)
            page = folio.index + folio.pages

    def has_dontcache(self) -> bool:
        return isinstance(self.policy, Filemap) and self.policy.sets_dropbehind()

    def _drop_behind(self, start: int, end: int, read_start: int, read_end: int) -> None:
        """These pages have been copied. A folio goes whole, once the read has done with it."""
        cache: PageCache = self.cache
        if end < read_end and cache.has(TAIL, end):
            end = cache.folio_start(end)
        while (start := cache.next_with(DROPBEHIND, start, end)) < end:
            first: int = cache.folio_start(start)
            start = cache.folio_end(start)
            io = None if self.lru is None else cache.load(first).io
            if self.policy.filemap_end_dropbehind_read(
                is_dirty=cache.next_with(DIRTY, first, start) < start,
                is_writeback=io is not None and io.writeback,
                is_mapped=bool(cache.mappers(first, start)),
            ):
                cache.unmap(first, start)
                cache.observer.used(cache.file, max(first, read_start), min(start, read_end))
                cache.invalidate(first, start)

    def _look_up(self, start: int, end: int) -> None:
        """__filemap_get_folio(), for a fault or a write."""
        cache: PageCache = self.cache
        if cache.has_dropbehind and self.policy.lookup_clears_dropbehind():
            cache.clear_range(DROPBEHIND, cache.folio_start(start), cache.folio_end(end - 1))

    def _end_of_batch(self, page: int, stop: int) -> int:
        """One missing page, or cached folios up to the first that has the readahead mark."""
        limit: int = min(stop, page + self._batch)
        if self.cache.has_large_folios and self.lru is not None:
            limit = page
            for _ in range(self._batch):
                if limit < stop:
                    limit = min(stop, self.cache.folio_end(limit))
        gap: int = self.cache.next_without(PRESENT, page, limit)
        return max(min(self.cache.next_with(READAHEAD, page, gap) + 1, gap), page + 1)

    def _visit(self, request: Request, start: int, end: int) -> Request:
        """Show the policy one page, while the caller holds those of a range."""
        cache: PageCache = self.cache
        page: int = request.page
        self._hold(start, end)
        cache.observer.begin_visit(cache, self.fd, self.ra(), request)
        self._ra, rest = self.policy.visit(cache, self._ra, request)
        cache.observer.end_visit(cache, page)
        self._let_go(page)
        result: Request = rest
        return result

    def _hold(self, start: int, end: int) -> None:
        index: int
        if self.lru is not None and self.cache.has(PRESENT, start):
            for index in range(start, end):
                folio: Folio = self.cache.load(index)
                folio.held_in = self.lru.memcg.call

    def _let_go(self, wanted: int) -> None:
        if self.lru is not None:
            self.lru.memcg.let_go()
            if not self.cache.has(PRESENT, wanted):
                raise OutOfMemoryError(f"out of memory: reclaim made no room for page {wanted}")

    def _use(self, lru: Lruvec, folio: Folio, is_access: bool) -> None:
        if lru.events is not None:
            lru.events.append(Used(folio.page()))
        if is_access:
            if lru.memcg.rescuer is not None:
                lru.memcg.rescuer.accessed(folio.page())
            lru.mark_accessed(folio)

    def write(self, offset: U64, end: U64, in_part: list[int]) -> None:
        """In bytes. There is no readahead, and only a missing page of `in_part` is read."""
        cache: PageCache = self.cache
        lru: Lruvec | None = self.lru
        first: int = offset // PAGE_SIZE
        stop: int = (end + PAGE_SIZE - 1) // PAGE_SIZE
        page: int = first
        self._look_up(page, stop)
        while page < stop:
            is_missing: bool = not cache.has(PRESENT, page)
            if lru is None and not (is_missing and cache.device.large_folios):
                after: int = cache.next_without(PRESENT, page, stop)
                if is_missing:
                    after = cache.allocate(
                        page, cache.next_with(PRESENT, page, stop), -1, False, []
                    )
            else:
                if is_missing:
                    self._create_folio(page, end - max(offset, page * PAGE_SIZE))
                after = min(cache.folio_end(page), stop)
            if is_missing:
                cache.observer.created(cache, page, after)
            for edge in in_part if is_missing else ():
                if page <= edge < after and not cache.is_hole(edge):
                    cache.observer.reading_for_write(cache, edge)
                    batch = Batch(Reason.FALLBACK, edge, 1)
                    cache.observer.fetched(cache, batch, edge + 1, [(edge, edge + 1)])
            if lru is not None:
                self._use(lru, cache.load(page), lru.policy.write_is_access())
                lru.memcg.writeback.set_dirty(cache.load(page), page, after)
                lru.balance_dirty_pages()
            page = after
        cache.set_hole(first, stop, False)
        if lru is None:
            cache.set_range(DIRTY, first, stop)

    def _create_folio(self, page: int, left: U64) -> None:
        """For a write with that many bytes to go. It takes a smaller folio if it must."""
        cache: PageCache = self.cache
        order: int = self.policy.write_order(page, left) if cache.device.large_folios else 0
        while order >= 0:
            end: int = page + (1 << order)
            if cache.next_with(PRESENT, page, end) < end:
                cache.charge_in_vain(end - page)
            else:
                if self.lru is not None and not self.lru.policy.write_is_refault():
                    cache.forget_shadows(page, end)
                if cache.allocate_folio(page, end, order > 0):
                    break
            order -= 1
        self._let_go(page)

    def touch(self, vma: Vma, page: int, fault_around: bool) -> None:
        """Read one byte of a page through a mapping."""
        is_mapped: bool = page in vma.accessed
        if not is_mapped and fault_around:
            self._map_around(vma, page, is_retry=False)
        if page not in vma.accessed:
            was_cached: bool = self.cache.has(PRESENT, page)
            self._fault(vma, page)
            if fault_around and self.policy.is_fault_retried(was_cached):
                self._map_around(vma, page, is_retry=True)
        if self.lru is None:
            vma.accessed[page] = True
        else:
            self._use(self.lru, self.cache.load(page), False)
            if self.lru.memcg.rescuer is not None:
                self.lru.memcg.rescuer.accessed(self.cache.load(page).page())
            self.lru.translate(vma, page, is_mapped)

    def _fault(self, vma: Vma, page: int) -> None:
        mapping = vma.mapping
        advice = mapping.advice
        self._look_up(page, page + 1)
        if self.lru is not None:
            self.cache.arrival = self.lru.policy.fault_arrival(vma.advice)
        # A mapping grows with its file.
        end: int = max(mapping.pages, self.cache.file_pages)
        is_random: bool = advice == Advice.RANDOM
        self.cache.vma = VmaFlags(mapping.executable, mapping.hugepage, is_random, 0, end)
        try:
            if self.policy.heeds_advice or advice == Advice.SEQUENTIAL:
                self._visit(Request(_FAULTS[advice], page, page, 1, page), page, page + 1)
            else:  # The readahead of 2007 is modelled for sequential mappings only.
                self.policy.readpage(self.cache, page)
                self._let_go(page)
        except OutOfMemoryError:
            # The locked pages before this one may have filled memory. Now they can be evicted.
            self.policy.readpage(self.cache, page)
            self._let_go(page)
        finally:
            self.cache.arrival = Arrival.READ
            self.cache.vma = PLAIN_VMA

    def _map_around(self, vma: Vma, page: int, is_retry: bool) -> None:
        self._ra, around = self._filemap().filemap_map_pages(
            self.cache, self.ra(), page, vma.accessed.__contains__, is_retry
        )
        vma.accessed.update(dict.fromkeys(around, True))

    def advise(self, pattern: Pattern) -> None:
        self._ra = self._filemap().generic_fadvise(self.ra(), pattern, self.cache.device.ra_pages)
        if self._noreuse and self.policy.clears_noreuse(pattern):
            self._set_noreuse(False)

    def no_reuse(self) -> None:
        if isinstance(self.policy, Filemap) and self.policy.sets_noreuse():
            self._set_noreuse(True)

    def _set_noreuse(self, on: bool) -> None:
        self._noreuse = on
        for vma in self._vmas:
            self._tell_reclaim(vma)

    def _tell_reclaim(self, vma: Vma) -> None:
        vma.advice = vma.mapping.advice
        if self._noreuse and self.lru is not None:
            vma.advice = self.lru.policy.advice_under_noreuse(vma.advice)

    def add_vma(self, vma: Vma) -> None:
        self._vmas.append(vma)
        self.cache.vmas.append(vma)
        self._tell_reclaim(vma)

    def remove_vma(self, vma: Vma) -> None:
        self._vmas.remove(vma)
        self.cache.vmas.remove(vma)

    def will_need(self, start: U64, count: U64) -> None:
        self._filemap().force_page_cache_ra(self.cache, self.ra(), start, count)
        if self.lru is not None:
            self.lru.memcg.let_go()

    def dont_need(self, start: int, end: int) -> None:
        """Start the range's writes. Drop the folios wholly in it that are clean and not mapped."""
        kept = self.cache.write_back(start, end)
        kept += [(page, page + 1) for vma in self.cache.vmas for page in vma.accessed]
        for first, after in sorted(kept):
            if after > start and first < end:
                self.cache.invalidate(start, first)
                start = after
        self.cache.invalidate(start, end)

    def _filemap(self) -> Filemap:
        if not isinstance(self.policy, Filemap):
            raise InputError(f"{self.policy.name} runs plain reads only, not advice or mappings")
        return self.policy
