"""What every MGLRU does with its generations: refaults, promotion, aging and retirement.

Aging only labels a folio with its new generation. The folio changes list when it is next scanned.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import Any

from typing_extensions import override

from mmproof.machine.lru.mglru_events import Aged, Cause, Moved, Refaulted, Retired
from mmproof.machine.lru.mglru_state import (
    Entry,
    MglruState,
    Rows,
    no_feedback,
    renumber_shadow,
    renumbering,
)
from mmproof.machine.lru.tier_counts import TierCounts
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio, FolioList, LruFlags
from mmproof.machine.rmap import Vma
from mmproof.machine.vmscan import Lruvec
from mmproof.policies.mglru.interface import BLANK, Config, LruType, Page, Sorting
from mmproof.policies.mglru.tiers import lru_gen_from_seq
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Arrival

TYPES = tuple(LruType)
_ISOLATE = Sorting.ISOLATE
_PAGES = tuple(Page(kind) for kind in LruType)


@lru_cache(maxsize=16)
def _known_flags(policy: Mglru, config: Config) -> dict[Any, LruFlags]:
    """Shared by all lists with one policy, since a check thaws new ones at each step."""
    return {}


class Generation(FolioList):
    surplus: int
    """Pages of this generation on older lists, less those of younger ones on this list."""

    def __init__(self, seq: int) -> None:
        super().__init__(seq)
        self.surplus = 0


class Generations(Lruvec):
    """One node and one cgroup."""

    config: Config
    max_seq: int
    lists: tuple[dict[int, Generation], ...]
    """By type, then by sequence number, oldest first."""
    tiers: list[TierCounts]
    """By type."""
    blank: LruFlags
    # The policy's answers that last until a generation retires.
    _evictions: tuple[dict[LruFlags, Any], ...]
    _refaults: dict[tuple[int, int, Arrival], Any]

    def __init__(self, policy: Mglru, memcg: Memcg, config: Config, cluster: int) -> None:
        super().__init__(policy, memcg, cluster, _known_flags(policy, config))
        self.config = config
        self.blank = self.intern(BLANK)
        self._evictions = ({}, {})
        self._refaults = {}
        self._start(policy.first_max_seq(), (no_feedback(config),) * 2)

    def _start(self, max_seq: int, feedback: Any) -> None:
        self.max_seq = max_seq
        self.tiers = [TierCounts(self.config, each) for each in feedback]
        spans = [range(each.min_seq, max_seq + 1) for each in feedback]
        self.lists = tuple([{seq: Generation(seq) for seq in span} for span in spans])

    @override
    def freeze(self) -> MglruState:
        policy, config = self.policy, self.config
        anon, file = self.tiers[0].read(), self.tiers[1].read()
        drop = renumbering(config, min(anon.min_seq, file.min_seq))
        shadows = []
        for page, entry in self.shadows():
            kind = policy.page_type(self.memcg.spaces[page.file].backing(page.offset))
            min_seq = self.tiers[kind].min_seq
            shadows.append((page, renumber_shadow(policy, config, entry, min_seq, drop)))
        if drop:
            anon = anon._replace(min_seq=anon.min_seq - drop)
            file = file._replace(min_seq=file.min_seq - drop)
        rows = self._rows(0), self._rows(1)
        return MglruState(config, self.max_seq - drop, rows, (anon, file), tuple(shadows))

    def _rows(self, kind: int) -> Rows:
        rows = [
            tuple([Entry(it.page(), it.flags.value, self.max_seq - self.seq(it)) for it in each])
            for each in self.lists[kind].values()
        ]
        return tuple(rows)

    @override
    def restore(self, state: Any) -> None:
        self._start(state.max_seq, state.feedback)
        for kind, rows in enumerate(state.rows):
            for generation, row in zip(self.lists[kind].values(), rows, strict=True):
                for page, value, age in row:
                    folio = self.memcg.find(page)
                    folio.flags, folio.kind = self.intern(value), kind
                    generation.add_young(folio)
                    self.label(folio, self.max_seq - age)
        for (file, index), entry in state.shadows:
            self.memcg.spaces[file].store_shadow(index, entry)

    @override
    def __iter__(self) -> Iterator[Folio]:
        return chain(*self.lists[0].values(), *self.lists[1].values(), self.arriving)

    # Where a folio is.

    def oldest(self, kind: int, skip: int) -> Generation:
        return self.lists[kind][self.tiers[kind].min_seq + skip]

    def seq(self, folio: Folio) -> int:
        assert folio.home is not None
        return folio.label if folio.label >= 0 else folio.home.number

    def label(self, folio: Folio, seq: int) -> None:
        old: int = self.seq(folio)
        if seq != old:
            self.lists[folio.kind][old].surplus -= folio.pages
            self.lists[folio.kind][seq].surplus += folio.pages
            folio.label = seq

    @override
    def lru_del(self, folio: Folio) -> None:
        assert folio.home is not None
        if folio.label >= 0:
            self.label(folio, folio.home.number)
            folio.label = -1
        folio.home.remove(folio)

    @override
    def is_active(self, folio: Folio) -> bool:
        if folio.home is None:
            return folio.placement is not None and folio.placement.active
        return bool(self.policy.lru_gen_is_active(self.seq(folio), self.max_seq))

    @override
    def rotate(self, folio: Folio) -> None:
        self.lru_del(folio)
        self.oldest(folio.kind, 0).add_old(folio)

    @override
    def file_pages(self) -> int:
        pages: int = 0
        generation: Generation
        for generation in self.lists[LruType.FILE].values():
            pages += generation.length
        return pages

    # Its flags.

    @override
    def mark_accessed(self, folio: Folio) -> None:
        flags: LruFlags = folio.flags
        if flags.accessed is None:
            flags.accessed = self.intern(self.policy.page_inc_usage(self.config, flags.value))
        folio.flags = flags.accessed

    @override
    def unmapped(self, folio: Folio, vma: Vma) -> None:
        if self.policy.unmapping_marks(folio.backing, vma.advice):
            self.mark_accessed(folio)

    @override
    def shadow_of(self, folio: Folio) -> Any:
        tiers: TierCounts = self.tiers[folio.kind]
        known: dict[LruFlags, Any] = self._evictions[folio.kind]
        eviction = known.get(folio.flags)
        if eviction is None:
            shadow, charge = self.policy.lru_gen_eviction(
                self.config, _PAGES[folio.kind], folio.flags.value, tiers.min_seq
            )
            eviction = known[folio.flags] = shadow, charge.tier, charge.pages
        shadow, tier, pages = eviction
        tiers.evicted[tier] += pages * folio.pages
        return shadow

    def refault(self, folio: Folio, shadow: Any, arrival: Arrival) -> LruFlags:
        tiers, key = self.tiers[folio.kind], (folio.kind, shadow, arrival)
        outcome = self._refaults.get(key)
        if outcome is None:
            is_fault = self.policy.in_nonseq_fault(arrival)
            outcome = self._refaults[key] = self.policy.lru_gen_refault(
                self.config, _PAGES[folio.kind], shadow, tiers.min_seq, is_fault
            )
        pages: int = folio.pages
        heard: int = outcome.charge.pages * pages
        tiers.refaulted[outcome.charge.tier] += heard
        self.counters.count_refault(
            folio.kind, pages if outcome.counted else 0, heard, pages if outcome.restored else 0
        )
        if self.events is not None:
            self.events.append(Refaulted(folio.page(), outcome))
        return self.intern(outcome.flags)

    # Its moves.

    def report_move(self, folio: Folio, cause: Cause) -> None:
        if self.events is not None:
            self.events.append(Moved(folio.page(), cause, self.policy.page_tier(folio.flags.value)))

    def begin_move(self, folio: Folio, cause: Cause) -> None:
        self.report_move(folio, cause)
        folio.flags = self.intern(self.policy.flags_after_move(folio.flags.value))

    def promote(self, folio: Folio, cause: Cause) -> None:
        self.begin_move(folio, cause)
        self.label(folio, self.max_seq)

    def follow_label(self, folio: Folio) -> None:
        """Move a folio that aging has promoted to its own list."""
        own: Generation = self.lists[folio.kind][folio.label]
        self.lru_del(folio)
        own.add_young(folio)

    def inc_gen(self, folio: Folio, cause: Cause) -> None:
        """Move a folio up from the oldest generation. One that awaits writeback gets more time."""
        self.lru_del(folio)
        self.begin_move(folio, cause)
        if cause == Cause.WRITEBACK:
            writeback = self.memcg.writeback
            writeback.table.apply(folio, writeback.policy.set_page_reclaim)
            self.oldest(folio.kind, 1).add_young(folio)
        else:
            self.oldest(folio.kind, 1).add_old(folio)

    def put_back(self, folio: Folio, cause: Cause) -> None:
        """An isolated folio goes up one generation, with its flags."""
        self.report_move(folio, cause)
        self.oldest(folio.kind, 1).add_young(folio)

    def sorting(self, folio: Folio, highest_tier: int) -> Sorting:
        raise NotImplementedError

    def sort_folio(self, folio: Folio, highest_tier: int) -> bool:
        """Move the oldest folio on if it is to stay. Otherwise isolate it, and return true."""
        if folio.label >= 0:
            self.follow_label(folio)
            return False
        sorting = self.sorting(folio, highest_tier)
        if sorting == _ISOLATE:
            self.lru_del(folio)
            return True
        if sorting == Sorting.PROTECT:
            tier = self.policy.page_tier(folio.flags.value)
            self.tiers[folio.kind].protected[tier] += folio.pages
            self.inc_gen(folio, Cause.PROTECTED)
        else:
            self.inc_gen(folio, Cause.WRITEBACK)
        return False

    # The generations themselves.

    def can_evict(self, kind: int) -> bool:
        return not self.policy.lru_gen_is_active(self.tiers[kind].min_seq, self.max_seq)

    def age(self) -> None:
        self.walk_page_tables()
        self.inc_max_seq()

    def walk_page_tables(self) -> None:
        """Clear accessed bits, and promote their folios."""
        raise NotImplementedError

    def is_left_alone(self, kind: int) -> bool:
        """Whether aging neither looks at that type's pages nor keeps them in order."""
        return False

    def inc_max_seq(self) -> None:
        newest: list[Generation] = [Generation(self.max_seq + 1), Generation(self.max_seq + 1)]
        for kind, tiers in enumerate(self.tiers):
            if self.policy.must_retire(self.config, tiers.min_seq, self.max_seq):
                oldest: Generation = self.oldest(kind, 0)
                if self.is_left_alone(kind) and not oldest.surplus:
                    # The numbers wrap around, so its pages become the youngest.
                    newest[kind], oldest.number = oldest, self.max_seq + 1
                else:
                    self._empty(oldest)
                self.inc_min_seq(kind, 1)
            self._reset_controller(tiers, self.max_seq + 1)
        self.max_seq += 1
        for lists, generation in zip(self.lists, newest, strict=True):
            lists[self.max_seq] = generation
        if self.events is not None:
            self.events.append(Aged())

    def _empty(self, oldest: Generation) -> None:
        """From the young end to the next list's old end, which keeps the order."""
        for folio in list(oldest)[::-1]:
            if folio.label >= 0:
                self.follow_label(folio)
            else:
                self.inc_gen(folio, Cause.NO_ROOM)

    def inc_min_seq(self, kind: int, count: int) -> None:
        """Retire that many empty lists. The controller takes it as one retirement."""
        tiers = self.tiers[kind]
        for seq in range(tiers.min_seq, tiers.min_seq + count):
            del self.lists[kind][seq]
        self._reset_controller(tiers, tiers.min_seq)
        tiers.write(tiers.read()._replace(min_seq=tiers.min_seq + count))
        self._evictions[kind].clear()
        self._refaults.clear()
        if self.events is not None:
            self.events.append(Retired(TYPES[kind]))

    def _reset_controller(self, tiers: TierCounts, seq: int) -> None:
        gen = lru_gen_from_seq(self.config, seq)
        tiers.write(self.policy.reset_controller_pos(self.config, tiers.read(), gen))
