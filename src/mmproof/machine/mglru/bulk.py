"""The lists of `mglru@6.12` for long runs: the same moves, made a batch of pages at a time."""

from collections.abc import Sequence
from itertools import islice, repeat

from typing_extensions import override

from mmproof.machine.memory.cgroup import Cgroup
from mmproof.machine.memory.pages import PageId
from mmproof.machine.mglru.linux_6_12 import Batch, Mglru612Lists
from mmproof.machine.mglru.memo import Memo
from mmproof.machine.mglru.state import MglruState
from mmproof.policies.mglru.interface import BLANK, Flags, LruType, Sorting
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.replacement import Arrival, Backing


class BulkMglruLists(Mglru612Lists):
    """For a group of clean file pages that keeps no events.

    Whatever is not routine, such as a mapped or a protected page, is left to the base class.
    """

    host: Cgroup

    def __init__(self, policy: Mglru612, host: Cgroup, state: MglruState | None = None) -> None:
        super().__init__(policy, host, state)
        self._goes: Memo[tuple[LruType, Flags, int], bool] = Memo(self._is_isolated)

    def _is_isolated(self, key: tuple[LruType, Flags, int]) -> bool:
        kind, flags, highest_tier = key
        busy = self.policy.needs_flusher(kind, False, False)
        return self.policy.sort_folio(self.config, flags, highest_tier, busy) == Sorting.ISOLATE

    @override
    def add_all(self, pages: Sequence[PageId], arrival: Arrival) -> None:
        entrance = self._entrance[Backing.FILE, arrival, False]
        if entrance[1] or not self.shadows.keys().isdisjoint(pages):
            super().add_all(pages, arrival)
            return
        joining, generation = self.queue_arrivals(pages, BLANK), self._destination[entrance]
        holder, home = generation.pages, self.generations.home
        for page in joining:
            holder[page], home[page] = BLANK, generation
        for page in pages[len(joining) :]:
            self._entrances[page] = entrance

    @override
    def _drain_arrivals(self) -> None:
        entrances, home = self._entrances, self.generations.home
        for page, flags in self.arriving.items():
            if (entrance := entrances.pop(page))[1]:
                self.join(page, flags, entrance)
            else:
                generation = home[page] = self._destination[entrance]
                generation.pages[page] = flags
        self.arriving.clear()

    @override
    def mark_all_accessed(self, pages: Sequence[PageId]) -> None:
        find, arriving, marked = self.generations.home.get, self.arriving, self._marked
        for page in pages:
            holder = home.pages if (home := find(page)) else arriving
            holder[page] = marked[holder[page]]

    @override
    def _scan_folios(self, kind: LruType, highest_tier: int, batch: Batch) -> int:
        if batch or self.generations.labels or not self.can_evict(kind):
            return super()._scan_folios(kind, highest_tier, batch)
        pages, home = self.oldest(kind).pages, self.generations.home
        found = list(islice(pages.values(), self.config.batch))
        if not all(self._goes[kind, flags, highest_tier] for flags in set(found)):
            return super()._scan_folios(kind, highest_tier, batch)
        isolated = self._isolated
        for page, flags in map(pages.popitem, repeat(False, len(found))):
            batch[page] = isolated[flags]
            del home[page]
        self.counters.pgscan += len(batch)
        return len(batch)

    @override
    def _shrink_folio_list(self, kind: LruType, batch: Batch) -> dict[PageId, bool]:
        if self.host.tables.mappings or not self.host.evict_all(batch):
            return super()._shrink_folio_list(kind, batch)
        found, shadows = list(batch.values()), {}
        for flags in set(found):
            shadows[flags], charge = self._evictions[kind, flags]
            self.ledgers[kind].evicted[charge.tier] += charge.pages * found.count(flags)
        self.shadows.update(zip(batch, map(shadows.__getitem__, found), strict=True))
        return {}
