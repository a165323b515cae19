"""The four lists of the two-list policies. An active list follows its inactive one."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, Final

from typing_extensions import override

from mmproof.machine.lru.twolist_answers import Answers, Pair, answers_of
from mmproof.machine.lru.twolist_state import EMPTY, ListsState, Scanned
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio, FolioList, LruFlags
from mmproof.machine.rmap import Vma
from mmproof.machine.vmscan import UNFIT, Lruvec
from mmproof.policies.replacement import NO_REFERENCES, Arrival, Backing
from mmproof.policies.twolist.interface import Balance, Lru, Tuning, Verdict
from mmproof.policies.twolist.split import TwoList

INACTIVE_ANON: Final = 0
ACTIVE_ANON: Final = 1
INACTIVE_FILE: Final = 2
ACTIVE_FILE: Final = 3

_FILE = Backing.FILE


class TwoLists(Lruvec):
    """The lists behind `twolist@2.6.30` and `twolist@exec`."""

    tuning: Tuning
    anon: Pair
    file: Pair
    saved_scan: tuple[int, ...]
    clock: int
    """Ticks for each eviction, activation, and stay on an active list."""
    answers: Answers
    _has_swap: bool
    _new_file_page: LruFlags
    _verdicts: dict[Folio, Verdict]
    """Of the batch in hand, if there are events to put them in."""

    def __init__(self, policy: TwoList, memcg: Memcg, tuning: Tuning) -> None:
        self.answers = answers_of(policy, tuning)
        super().__init__(policy, memcg, tuning.cluster, self.answers.known_flags)
        self.tuning = tuning
        self._has_swap = tuning.has_swap
        self.anon = Pair(INACTIVE_ANON)
        self.file = Pair(INACTIVE_FILE)
        self.saved_scan = EMPTY.saved_scan
        self.clock = 0
        self._new_file_page = self.intern(policy.new_page_flags(_FILE))
        self._verdicts = {}

    def pair(self, kind: int) -> Pair:
        return self.file if kind else self.anon

    def _lists(self) -> tuple[FolioList, ...]:
        return self.anon.inactive, self.anon.active, self.file.inactive, self.file.active

    def lengths(self) -> tuple[int, ...]:
        anon: Pair = self.anon
        file: Pair = self.file
        return anon.inactive.length, anon.active.length, file.inactive.length, file.active.length

    @override
    def freeze(self) -> ListsState:
        rows = [tuple([(it.page(), it.flags.value) for it in each]) for each in self._lists()]
        stats = (self.anon.stat(), self.file.stat()) if self.answers.keeps_history else EMPTY.stats
        return ListsState(tuple(rows), self.saved_scan, stats)

    @override
    def restore(self, state: Any) -> None:
        for each, row in zip(self._lists(), state.lists, strict=True):
            for page, value in row:
                folio = self.memcg.find(page)
                folio.flags, folio.kind = self.intern(value), each.number >> 1
                each.add_young(folio)
        self.saved_scan = state.saved_scan
        self.anon.scanned, self.anon.rotated = state.stats[0]
        self.file.scanned, self.file.rotated = state.stats[1]

    @override
    def __iter__(self) -> Iterator[Folio]:
        return chain(self.arriving, *self._lists())

    # One folio.

    @override
    def add(self, folio: Folio, shadow: Any, arrival: Arrival) -> None:
        folio.kind = folio.backing is _FILE
        if shadow is not None:
            folio.flags = self.refault(folio, shadow)
        elif folio.kind:
            folio.flags = self._new_file_page
        else:
            folio.flags = self.intern(self.policy.new_page_flags(folio.backing))
        self.queue_arrival(folio)

    def refault(self, folio: Folio, shadow: Any) -> LruFlags:
        raise NotImplementedError

    @override
    def lru_add(self, folio: Folio) -> None:
        """Outside reclaim, joining a list counts as a scan, and an active one as a rotation too."""
        pair: Pair = self.pair(folio.kind)
        pair.put(folio)
        pair.scanned += folio.pages
        pair.rotated += folio.pages if folio.flags.active else 0

    @override
    def lru_activate(self, folio: Folio) -> None:
        if not folio.flags.active:
            self._move(folio, self.intern(folio.flags.value._replace(active=True)))
            self.counters.pgactivate += folio.pages

    def _move(self, folio: Folio, flags: LruFlags) -> None:
        self.lru_del(folio)
        folio.flags = flags
        self.lru_add(folio)

    @override
    def mark_accessed(self, folio: Folio) -> None:
        before: LruFlags = folio.flags
        if before.accessed is None:
            before.accessed = self.intern(self.policy.mark_page_accessed(before.value))
        after: LruFlags = before.accessed
        if after.active and not before.active:
            self.clock += folio.pages
        if after.active == before.active or folio.home is None:
            folio.flags = after
        elif after.active:
            folio.flags = self.intern(after.value._replace(active=False))
            self.queue_activation(folio)
        else:
            self._move(folio, after)

    @override
    def unmapped(self, folio: Folio, vma: Vma) -> None:
        if self.policy.vma_has_recency(vma.advice):
            self.mark_accessed(folio)

    @override
    def is_active(self, folio: Folio) -> bool:
        return folio.flags.active

    @override
    def rotate(self, folio: Folio) -> None:
        self.lru_del(folio)
        folio.flags = self.intern(folio.flags.value._replace(active=False))
        self.pair(folio.kind).inactive.add_old(folio)

    @override
    def file_pages(self) -> int:
        return self.file.inactive.length + self.file.active.length

    # One pass.

    @override
    def shortest_list(self) -> int:
        shortest: int = 0
        length: int
        for length in self.lengths():
            if length and (length < shortest or not shortest):
                shortest = length
        return max(shortest, 1)

    @override
    def shrink_node(self, priority: int) -> None:
        if not self.answers.skips_pass(self.anon, self.file, priority):
            self._serve_quotas(priority)
        if self._has_swap and self.inactive_is_low(ACTIVE_ANON):
            self.scan(ACTIVE_ANON, self.cluster)

    def _serve_quotas(self, priority: int) -> None:
        """In rounds, with a batch from each list in a round."""
        if self._has_swap:
            self._decay(self.anon)
            self._decay(self.file)
        quotas: tuple[int, ...] = self._quotas(priority)
        earlier: int = self.freed
        owed: list[Any] = list(quotas)
        lru: int
        # The active anonymous list's quota alone does not keep the rounds going.
        while owed[INACTIVE_ANON] > 0 or owed[INACTIVE_FILE] > 0 or owed[ACTIVE_FILE] > 0:
            for lru in range(ACTIVE_FILE + 1):
                if owed[lru] > 0:
                    count: int = min(owed[lru], self.cluster)
                    owed[lru] -= count
                    self.shrink_list(lru, count)
            freed = self.answers.counts_as_reclaimed(earlier, self.freed - earlier)
            owed = list(
                self.answers.owed_after_round(tuple(owed), quotas, freed, self.aim, priority)
            )

    def balance(self, ratio: Any, priority: int) -> Balance | None:
        """What takes the place of the scan ratio, if anything does."""
        return None

    def _quotas(self, priority: int) -> tuple[int, ...]:
        """What each list owes in this pass. It saves up the rest for a later one."""
        ratio = self.answers.scan_ratio(self.anon, self.file)
        balance = self.balance(ratio, priority)
        shares = ratio if balance is None else balance
        whole: int = 100 if balance is None else balance[2]
        quotas: list[int] = [0, 0, 0, 0]
        saved: list[int] = [0, 0, 0, 0]
        lru: int
        for lru in range(ACTIVE_FILE + 1):
            pair: Pair = self.pair(lru >> 1)
            length: int = pair.active.length if lru & 1 else pair.inactive.length
            share: int = shares[lru >> 1]
            if share or balance is None:
                quotas[lru], saved[lru] = self.answers.quota(
                    length, self.saved_scan[lru], share, whole, priority
                )
        self.saved_scan = tuple(saved)
        return tuple(quotas)

    def _decay(self, pair: Pair) -> None:
        pages: int = pair.inactive.length + pair.active.length
        pair.scanned, pair.rotated = self.policy.decay(pair.stat(), pages)

    def inactive_is_low(self, lru: int) -> bool:
        pair: Pair = self.pair(lru >> 1)
        return self.answers.is_low(lru, pair.active.length, pair.inactive.length)

    def is_refaulting(self, lru: int) -> bool:
        return False

    def shrink_list(self, lru: int, count: int) -> None:
        """Give a list its turn."""
        is_low: bool = self.inactive_is_low(lru)
        turn = self.answers.turn(lru, count, is_low, self.is_refaulting(lru), self.is_forced)
        if not turn:
            self.has_skipped = True
        else:
            self.scan(turn[0], turn[1])

    def scan(self, lru: int, count: int) -> None:
        """Give a verdict on up to `count` of a list's oldest folios."""
        self.lru_add_drain()
        pair: Pair = self.pair(lru >> 1)
        active: int = pair.active.length
        inactive: int = pair.inactive.length
        batch: list[Folio] = (pair.active if lru & 1 else pair.inactive).take_oldest(count)
        if not batch:
            return
        taken: int = active + inactive - pair.active.length - pair.inactive.length
        folio: Folio
        self.paged_out = 0
        if lru & 1:
            # No version frees an active folio, but a policy that says so is obeyed.
            survivors = []
            for folio in batch:
                if self.is_in_use(folio) or not self.try_to_free(folio):
                    survivors.append(folio)
        else:
            survivors = self.shrink_folio_list(batch, self.inspect(batch))
        kept: int = 0
        stay_active: int = 0
        for folio in survivors:
            if folio.fate == UNFIT and not lru & 1:
                folio.flags = self.intern(folio.flags.value._replace(active=True))
                pair.rotated += folio.pages
            pair.put(folio)
            kept += folio.pages
            stay_active += folio.pages if folio.flags.active else 0
        pair.scanned += taken
        # Folios that go back to an active list tick only now, after the batch's evictions.
        self.clock += stay_active
        if lru & 1:
            self.counters.pgrefill += taken
            self.counters.pgdeactivate += kept - stay_active
            if stay_active:
                self.note_cost(lru >> 1, 0, stay_active)
        else:
            self.counters.pgscan += taken
            self.counters.pgactivate += stay_active
            self.note_cost(lru >> 1, self.paged_out, kept)
        if self.events is not None:
            self.events.append(self._scanned(lru, batch, active, inactive))
        self.wake_flusher_if_needed(taken)

    def note_cost(self, kind: int, nr_io: int, nr_rotated: int) -> None:
        """Reclaim of that type has caused that much I/O, and scanned that many pages in vain."""

    def _scanned(self, lru: int, batch: list[Folio], active: int, inactive: int) -> Scanned:
        verdicts = [self._verdicts.pop(it, Verdict(it.flags.value)) for it in batch]
        pages = [folio.page() for folio in batch]
        return Scanned(Lru(lru), tuple(pages), tuple(verdicts), active, inactive)

    @override
    def is_in_use(self, folio: Folio) -> bool:
        before: LruFlags = folio.flags
        is_plain: bool = folio.kind == 1 and not folio.space.vmas and not folio.io.dirty
        if is_plain and before.scanned is not None:
            verdict = before.verdict
            folio.flags = before.scanned
            if before.is_evicted and self.events is None:
                return False
        else:
            in_use = bool(folio.space.vmas)
            references = self.folio_referenced(folio) if in_use else NO_REFERENCES
            verdict = self.answers.verdict(
                folio.backing, before.value, in_use, folio.io.dirty, references
            )
            folio.flags = self.intern(verdict.flags)
            if is_plain:
                before.verdict, before.scanned = verdict, folio.flags
                before.is_evicted = verdict.evict and not verdict.rotated
        if verdict.rotated:
            pair: Pair = self.pair(folio.kind)
            pair.rotated += folio.pages
        if self.events is not None:
            self._verdicts[folio] = verdict
        if folio.io.dirty and not (
            before.active or folio.flags.value.referenced or verdict.rotated
        ):
            # It is spared only from a write by reclaim, which is not at issue if a flusher does it.
            return not (verdict.evict or self.is_for_flusher(folio))
        return not verdict.evict
