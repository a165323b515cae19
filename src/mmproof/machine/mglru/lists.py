"""The aging and eviction of `mglru@v4`."""

from typing_extensions import override

from mmproof.machine.memory.pages import PageId
from mmproof.machine.mglru.events import Cause
from mmproof.machine.mglru.lruvec import Lruvec
from mmproof.policies.mglru.interface import MIN_NR_GENS, Flags, LruType, Sorting

PASSES = MIN_NR_GENS + 2
"""Aging runs between passes: twice for a page to leave the youngest, once more if protected."""


class MglruLists(Lruvec):
    """Aging reads every page table, and runs only when eviction has run out of pages."""

    @override
    def walk_page_tables(self) -> None:
        tables = self.host.tables
        for number, mapping in tables.mappings.items():
            if self.policy.vma_has_recency(mapping.advice):
                bits = tables.accessed[number]
                for offset in sorted(offset for offset, accessed in bits.items() if accessed):
                    bits[offset] = False
                    self.promote(PageId(mapping.file, offset), Cause.AGING)

    @override
    def reclaim(self, wanted: int) -> int:
        freed = 0
        for number in range(PASSES):
            if freed >= wanted or not self.generations.home:
                break
            if number:
                self.age()
            freed += self.evict_pass(wanted - freed)
            self.host.end_pass()
        return freed

    def evict_pass(self, wanted: int) -> int:
        """Evict until enough is freed or only active generations are left."""
        freed = 0
        while freed < wanted:
            anon, file = self.ledgers
            kind, tier = self.policy.choose_victims(self.config, anon.read(), file.read())
            if not self.can_evict(kind):
                break
            batch = self.scan_pages(kind, tier, min(self.config.batch, wanted - freed))
            self.try_inc_min_seq(kind)
            if batch:
                freed += self.shrink_page_list(kind, batch)
        return freed

    def scan_pages(self, kind: LruType, highest_tier: int, most: int) -> dict[PageId, Flags]:
        """Take pages off the old end of the oldest list, and move on those that are to stay."""
        policy, host, pages = self.policy, self.host, self.oldest(kind).pages
        batch: dict[PageId, Flags] = {}
        while pages and len(batch) < most:
            page = next(iter(pages))
            if self.follow_label(page, kind):
                continue
            busy = policy.needs_flusher(kind, host.is_dirty(page), host.is_under_writeback(page))
            sorting = policy.sort_page(pages[page], highest_tier, busy)
            if sorting == Sorting.ISOLATE:
                batch[page] = self.generations.take(page)
            elif sorting == Sorting.PROTECT:
                self.ledgers[kind].protected[policy.page_tier(pages[page])] += 1
                self.inc_gen(page, kind, Cause.PROTECTED)
            else:
                self.inc_gen(page, kind, Cause.WRITEBACK)
        return batch

    def try_inc_min_seq(self, kind: LruType) -> None:
        while self.can_evict(kind) and not self.oldest(kind).pages:
            self.inc_min_seq(kind)

    def shrink_page_list(self, kind: LruType, batch: dict[PageId, Flags]) -> int:
        """Give each page its verdict. None goes back to the oldest list, so every pass ends."""
        ledger, freed = self.ledgers[kind], 0
        spared = frozenset(self.host.consider(list(batch)))
        for page, flags in batch.items():
            if page in spared:
                self._put_back(page, kind, flags, Cause.SPARED)
            elif self.page_referenced(page):
                self.place(page, kind, self._moving(page, flags, Cause.ACCESSED), active=True)
            elif self.host.evict(page):
                self.shadows[page], charge = self._evictions[kind, flags]
                ledger.evicted[charge.tier] += charge.pages
                freed += 1
            else:
                self._put_back(page, kind, flags, Cause.WRITEBACK)
        return freed

    def page_referenced(self, page: PageId) -> bool:
        tables = self.host.tables
        for number in tables.test_and_clear(page):
            if self.policy.vma_has_recency(tables.mappings[number].advice):
                return True
        return False
