"""What every version does with its generations: arrivals, refaults, promotion and retirement."""

from abc import abstractmethod
from collections.abc import Iterator

from typing_extensions import override

from mmproof.machine.memory.lists import Host, Lists
from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.vmscan import Counters
from mmproof.machine.mglru.events import Aged, Cause, Moved, Refaulted, Retired
from mmproof.machine.mglru.generations import Generation, Generations
from mmproof.machine.mglru.ledger import Ledger
from mmproof.machine.mglru.memo import Memo
from mmproof.machine.mglru.state import MglruState, boot, renumber_shadow, renumbering
from mmproof.policies.mglru.interface import (
    BLANK,
    Eviction,
    Flags,
    LruType,
    Page,
    Refault,
)
from mmproof.policies.mglru.tiers import lru_gen_from_seq
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Arrival

_FILE = LruType.FILE
_PAGES = tuple(Page(kind) for kind in LruType)


class Lruvec(Lists):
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
        self._refaults: Memo[tuple[LruType, int, Arrival], Refault] = Memo(self._refault)
        self.counters = Counters()

    def _refault(self, key: tuple[LruType, int, Arrival]) -> Refault:
        kind, entry, arrival = key
        min_seq, fault = self.ledgers[kind].min_seq, self.policy.in_nonseq_fault(arrival)
        return self.policy.lru_gen_refault(self.config, _PAGES[kind], entry, min_seq, fault)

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
        counted, charge, restored, flags = outcome = self._refaults[
            kind, self.shadows.pop(page), arrival
        ]
        self.ledgers[kind].refaulted[charge.tier] += charge.pages
        if kind == _FILE:
            self.counters.workingset_refault_file += counted
            self.counters.workingset_activate_file += charge.pages
            self.counters.workingset_restore_file += restored
        if self.host.keeps_events:
            self.host.events.append(Refaulted(page, outcome))
        return flags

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
        if self.host.keeps_events:
            self.host.events.append(Moved(page, cause, self.policy.page_tier(flags)))
        return self.policy.flags_after_move(flags)

    def age(self) -> None:
        self.walk_page_tables()
        self.inc_max_seq()

    @abstractmethod
    def walk_page_tables(self) -> None:
        """Clear accessed bits, and promote their pages."""

    def promote(self, page: PageId, cause: Cause) -> None:
        pages = self.generations.home[page].pages
        pages[page] = self._moving(page, pages[page], cause)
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
        if self.host.keeps_events:
            self.host.events.append(Aged())

    def inc_min_seq(self, kind: LruType, count: int = 1) -> None:
        """Retire that many empty lists. The controller takes it as one retirement."""
        ledger = self.ledgers[kind]
        for seq in range(ledger.min_seq, ledger.min_seq + count):
            del self.generations.lists[kind][seq]
        self._reset_controller(ledger, ledger.min_seq)
        ledger.write(ledger.read()._replace(min_seq=ledger.min_seq + count))
        self._evictions.clear()
        self._refaults.clear()
        if self.host.keeps_events:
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

    def can_evict(self, kind: LruType) -> bool:
        min_seq = self.ledgers[kind].min_seq
        return not self.policy.lru_gen_is_active(min_seq, self.generations.max_seq)

    def _put_back(self, page: PageId, kind: LruType, flags: Flags, cause: Cause) -> None:
        if self.host.keeps_events:
            self.host.events.append(Moved(page, cause, self.policy.page_tier(flags)))
        self.generations.put(page, flags, self.oldest(kind, 1))
