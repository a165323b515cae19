"""Applies the multigenerational LRU's decisions: arrivals, aging and eviction."""

from collections.abc import Iterator

from typing_extensions import override

from mmproof.machine.memory.lists import Host, Lists
from mmproof.machine.memory.pages import PageId
from mmproof.machine.mglru.events import Aged, Cause, Moved, Refaulted, Retired
from mmproof.machine.mglru.generations import Generation, Generations
from mmproof.machine.mglru.ledger import Ledger
from mmproof.machine.mglru.memo import Memo
from mmproof.machine.mglru.state import MglruState, boot, renumber_shadow, renumbering
from mmproof.policies.mglru.interface import (
    BLANK,
    MIN_NR_GENS,
    Eviction,
    Flags,
    LruType,
    Page,
    Sorting,
)
from mmproof.policies.mglru.tiers import lru_gen_from_seq
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Arrival

PASSES = MIN_NR_GENS + 2
"""Aging runs between passes: twice for a page to leave the youngest, once more if protected."""

_PAGES = tuple(Page(kind) for kind in LruType)


class MglruLists(Lists):
    """One node and one cgroup. For another configuration, pass a state from `boot`."""

    def __init__(self, policy: Mglru, host: Host, state: MglruState | None = None) -> None:
        state = state or boot(policy, policy.default_config())
        self.policy, self.host, self.config = policy, host, state.config
        self.generations = Generations(state.max_seq, state.rows)
        self.ledgers = [Ledger(state.config, feedback) for feedback in state.feedback]
        self.shadows = dict(state.shadows)
        self._marked: Memo[Flags, Flags] = Memo(
            lambda old: policy.page_inc_usage(state.config, old)
        )
        self._evictions: Memo[tuple[LruType, Flags], Eviction] = Memo(self._eviction)

    def _eviction(self, key: tuple[LruType, Flags]) -> Eviction:
        kind, flags = key
        min_seq = self.ledgers[kind].min_seq
        return self.policy.lru_gen_eviction(self.config, _PAGES[kind], flags, min_seq)

    @override
    def freeze(self) -> MglruState:
        anon, file = (ledger.read() for ledger in self.ledgers)
        drop = renumbering(self.config, min(anon.min_seq, file.min_seq))
        shadows = [
            (page, renumber_shadow(self.policy, self.config, entry, self._min_seq(page), drop))
            for page, entry in sorted(self.shadows.items())
        ]
        if drop:
            anon, file = (each._replace(min_seq=each.min_seq - drop) for each in (anon, file))
        rows = self.generations.freeze(LruType.ANON), self.generations.freeze(LruType.FILE)
        max_seq = self.generations.max_seq - drop
        return MglruState(self.config, max_seq, rows, (anon, file), tuple(shadows))

    @override
    def __iter__(self) -> Iterator[PageId]:
        return iter(self.generations)

    @override
    def is_active(self, page: PageId) -> bool:
        return self.policy.lru_gen_is_active(self.generations.seq(page), self.generations.max_seq)

    @override
    def add(self, page: PageId, arrival: Arrival) -> None:
        kind = self.policy.page_type(self.host.backing(page))
        flags = self.refault(page, kind, arrival) if page in self.shadows else BLANK
        self.place(page, kind, flags, self.policy.lru_cache_add(arrival))

    def place(self, page: PageId, kind: LruType, flags: Flags, active: bool) -> None:
        generations = self.generations
        seq = self.policy.lru_gen_add_page(active, self.ledgers[kind].min_seq, generations.max_seq)
        generations.put(page, flags, generations.lists[kind][seq])

    def refault(self, page: PageId, kind: LruType, arrival: Arrival) -> Flags:
        ledger, nonseq_fault = self.ledgers[kind], self.policy.in_nonseq_fault(arrival)
        outcome = self.policy.lru_gen_refault(
            self.config, _PAGES[kind], self.shadows.pop(page), ledger.min_seq, nonseq_fault
        )
        ledger.refaulted[outcome.charge.tier] += outcome.charge.pages
        self.host.events.append(Refaulted(page, outcome))
        return outcome.flags

    @override
    def mark_accessed(self, page: PageId) -> None:
        pages = self.generations.home[page].pages
        pages[page] = self._marked[pages[page]]

    @override
    def unmapped(self, page: PageId, mapping: int) -> None:
        advice = self.host.tables.mappings[mapping].advice
        if self.policy.unmapping_marks(self.host.backing(page), advice):
            self.mark_accessed(page)

    @override
    def rotate(self, page: PageId) -> None:
        if page in self.generations.home and not self.is_active(page):
            oldest = self.oldest(self.generations.home[page].type)
            self.generations.put(page, self.generations.take(page), oldest, old=True)

    @override
    def remove(self, page: PageId) -> None:
        self.generations.take(page)

    def oldest(self, kind: LruType, skip: int = 0) -> Generation:
        return self.generations.lists[kind][self.ledgers[kind].min_seq + skip]

    def _min_seq(self, page: PageId) -> int:
        return self.ledgers[self.policy.page_type(self.host.backing(page))].min_seq

    def _moving(self, page: PageId, flags: Flags, cause: Cause) -> Flags:
        self.host.events.append(Moved(page, cause, self.policy.page_tier(flags)))
        return self.policy.flags_after_move(flags)

    def age(self) -> None:
        self.walk_page_tables()
        self.inc_max_seq()

    def walk_page_tables(self) -> None:
        tables = self.host.tables
        for number, mapping in tables.mappings.items():
            if self.policy.vma_has_recency(mapping.advice):
                bits = tables.accessed[number]
                for offset in sorted(offset for offset, accessed in bits.items() if accessed):
                    bits[offset] = False
                    self.promote(PageId(mapping.file, offset))

    def promote(self, page: PageId) -> None:
        pages = self.generations.home[page].pages
        pages[page] = self._moving(page, pages[page], Cause.AGING)
        self.generations.label(page, self.generations.max_seq)

    def inc_max_seq(self) -> None:
        for kind, ledger in zip(LruType, self.ledgers, strict=True):
            if self.policy.must_retire(self.config, ledger.min_seq, self.generations.max_seq):
                # From the young end to the next list's old end, which keeps the order.
                for page in list(reversed(self.oldest(kind).pages)):
                    if not self.follow_label(page, kind):
                        self.inc_gen(page, kind, Cause.NO_ROOM)
                self.inc_min_seq(kind)
            self._reset_controller(ledger, self.generations.max_seq + 1)
        self.generations.open()
        self.host.events.append(Aged())

    def inc_min_seq(self, kind: LruType) -> None:
        ledger = self.ledgers[kind]
        del self.generations.lists[kind][ledger.min_seq]
        self._reset_controller(ledger, ledger.min_seq)
        ledger.write(ledger.read()._replace(min_seq=ledger.min_seq + 1))
        self._evictions.clear()
        self.host.events.append(Retired(kind))

    def _reset_controller(self, ledger: Ledger, seq: int) -> None:
        gen = lru_gen_from_seq(self.config, seq)
        ledger.write(self.policy.reset_controller_pos(self.config, ledger.read(), gen))

    def follow_label(self, page: PageId, kind: LruType) -> bool:
        """If aging has promoted the page, move it to its own list."""
        generations = self.generations
        if page not in generations.labels:
            return False
        own = generations.lists[kind][generations.labels[page]]
        generations.put(page, generations.take(page), own)
        return True

    def inc_gen(self, page: PageId, kind: LruType, cause: Cause) -> None:
        """Move a page up from the oldest generation. One that awaits writeback gets more time."""
        flags = self._moving(page, self.generations.take(page), cause)
        self.generations.put(page, flags, self.oldest(kind, 1), old=cause != Cause.WRITEBACK)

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

    def can_evict(self, kind: LruType) -> bool:
        min_seq = self.ledgers[kind].min_seq
        return not self.policy.lru_gen_is_active(min_seq, self.generations.max_seq)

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

    def _put_back(self, page: PageId, kind: LruType, flags: Flags, cause: Cause) -> None:
        self.host.events.append(Moved(page, cause, self.policy.page_tier(flags)))
        self.generations.put(page, flags, self.oldest(kind, 1))
