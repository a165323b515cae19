"""The four lists, and the moves of pages between them. Moving a page takes constant time."""

from collections import OrderedDict
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from typing_extensions import override

from mmproof.machine.memory.lists import Host, Lists
from mmproof.machine.memory.pages import PageId
from mmproof.machine.twolist.decisions import decisions_of
from mmproof.policies.replacement import Arrival, Backing, References
from mmproof.policies.twolist.interface import (
    Flags,
    Lru,
    ReclaimStat,
    Tuning,
    Verdict,
    inactive_lru,
    is_active_lru,
    is_file_lru,
    page_lru,
)
from mmproof.policies.twolist.split import TwoList

KERNEL_TUNING = Tuning()

_NO_REFERENCES = References(0, False)
_INACTIVE_LRU = tuple(page_lru(backing, active=False) for backing in Backing)
_PAIR = tuple(int(is_file_lru(lru)) for lru in _INACTIVE_LRU)


class ListsState(NamedTuple):
    lists: tuple[tuple[tuple[PageId, Flags], ...], ...] = ((),) * len(Lru)
    """By `Lru`, each from its oldest page to its youngest."""
    saved_scan: tuple[int, ...] = (0,) * len(Lru)
    stats: tuple[ReclaimStat, ...] = (ReclaimStat(), ReclaimStat())
    """Anonymous, then file."""
    shadows: tuple[tuple[PageId, int], ...] = ()
    """Since workingset detection: each evicted page, with its distance so far."""
    is_refaulting: bool = False
    """Whether a refault has activated a page since reclaim last ran."""

    def pages(self, lru: Lru) -> tuple[PageId, ...]:
        return tuple(page for page, _ in self.lists[lru])


EMPTY = ListsState()


class Scanned(NamedTuple):
    """A batch has been scanned. This follows the events of its evictions."""

    lru: Lru
    pages: tuple[PageId, ...]
    """Oldest first."""
    verdicts: tuple[Verdict, ...]
    active: int
    inactive: int
    """The lengths of the pair of lists before the batch was taken."""


class Lruvec(Lists):
    """Everything but the choice of what to scan. An active list follows its inactive one."""

    def __init__(
        self,
        policy: TwoList,
        host: Host,
        state: ListsState | None = None,
        tuning: Tuning = KERNEL_TUNING,
    ) -> None:
        state = state or EMPTY
        self.policy, self.host, self.tuning = policy, host, tuning
        self.lists = [OrderedDict(entries) for entries in state.lists]
        self.saved_scan = list(state.saved_scan)
        self.recent_scanned = [stat.scanned for stat in state.stats]
        self.recent_rotated = [stat.rotated for stat in state.stats]
        self._decisions = decisions_of(policy)

    @override
    def freeze(self) -> ListsState:
        lists = tuple([tuple(each.items()) for each in self.lists])
        # Without swap the counts only grow, and nothing reads them.
        stats = self.stats() if self.tuning.has_swap else EMPTY.stats
        return ListsState(lists, tuple(self.saved_scan), stats)

    def stats(self) -> tuple[ReclaimStat, ...]:
        return tuple(map(ReclaimStat, self.recent_scanned, self.recent_rotated))

    def lengths(self, lru: Lru) -> tuple[int, int]:
        """Of the active and the inactive list of the pair that `lru` is in."""
        inactive = inactive_lru(lru)
        return len(self.lists[inactive + 1]), len(self.lists[inactive])

    @override
    def __iter__(self) -> Iterator[PageId]:
        return chain.from_iterable(self.lists)

    @override
    def is_active(self, page: PageId) -> bool:
        return page in self.lists[_INACTIVE_LRU[self.host.backing(page)] + 1]

    @override
    def add(self, page: PageId, arrival: Arrival) -> None:
        backing = self.host.backing(page)
        self._join(page, backing, self._decisions.new_page_flags(backing))

    @override
    def mark_accessed(self, page: PageId) -> None:
        holder = self._list_of(page)
        before = holder[page]
        after = self._decisions.mark_page_accessed(before)
        if after.active == before.active:
            holder[page] = after
        else:
            del holder[page]
            self._join(page, self.host.backing(page), after)

    @override
    def unmapped(self, page: PageId, mapping: int) -> None:
        if self.policy.vma_has_recency(self.host.tables.mappings[mapping].advice):
            self.mark_accessed(page)

    @override
    def rotate(self, page: PageId) -> None:
        if not self.is_active(page):
            self._list_of(page).move_to_end(page, last=False)

    @override
    def remove(self, page: PageId) -> None:
        del self._list_of(page)[page]

    def scan(self, lru: Lru, count: int) -> int:
        """Give a verdict on up to `count` of a list's oldest pages. Return how many were freed."""
        source, lengths = self.lists[lru], self.lengths(lru)
        batch = dict(source.popitem(last=False) for _ in range(min(count, len(source))))
        if not batch:
            return 0
        pages, is_active = tuple(batch), is_active_lru(lru)
        spared = () if is_active else frozenset(self.host.consider(pages))
        inactive, pair = inactive_lru(lru), is_file_lru(lru)
        verdicts, freed = [], 0
        for page, flags in batch.items():
            if not is_active and (page in spared or self.host.is_under_writeback(page)):
                verdict = Verdict(flags)
            else:
                verdict = self._verdict(page, flags)
            verdicts.append(verdict)
            self.recent_rotated[pair] += verdict.rotated
            if verdict.evict and self._evict(page, verdict.flags):
                freed += 1
            else:
                self.lists[inactive + verdict.flags.active][page] = verdict.flags
        self.recent_scanned[pair] += len(pages)
        if self.host.keeps_events:
            self.host.events.append(Scanned(lru, pages, tuple(verdicts), *lengths))
        return freed

    def _evict(self, page: PageId, flags: Flags) -> bool:
        return self.host.evict(page)

    def _list_of(self, page: PageId) -> OrderedDict[PageId, Flags]:
        inactive = _INACTIVE_LRU[self.host.backing(page)]
        return self.lists[inactive if page in self.lists[inactive] else inactive + 1]

    def _join(self, page: PageId, backing: Backing, flags: Flags) -> None:
        """Outside reclaim, joining a list counts as a scan, and an active one as a rotation too."""
        self.lists[_INACTIVE_LRU[backing] + flags.active][page] = flags
        self.recent_scanned[_PAIR[backing]] += 1
        self.recent_rotated[_PAIR[backing]] += flags.active

    def _verdict(self, page: PageId, flags: Flags) -> Verdict:
        host, tables = self.host, self.host.tables
        in_use = bool(tables.mappings) and tables.is_file_mapped(tables.locate(page)[0])
        references = self._take_references(page) if in_use else _NO_REFERENCES
        return self._decisions.verdict(
            host.backing(page), flags, in_use, host.is_dirty(page), references, self.tuning.has_swap
        )

    def _take_references(self, page: PageId) -> References:
        tables = self.host.tables
        accessed, executable = 0, False
        for number in tables.test_and_clear(page):
            mapping = tables.mappings[number]
            if self.policy.vma_has_recency(mapping.advice):
                accessed += 1
                executable |= mapping.executable
        return References(accessed, executable) if accessed else _NO_REFERENCES
