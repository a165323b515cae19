"""The generations of Linux 6.12, which pages reach through queues, and their aging."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from typing_extensions import override

from mmproof.machine.memory.lists import Host
from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.vmscan import VmscanLists
from mmproof.machine.mglru.events import Cause
from mmproof.machine.mglru.generations import Generation
from mmproof.machine.mglru.lruvec import Lruvec
from mmproof.machine.mglru.memo import Memo
from mmproof.machine.mglru.state import MglruState, WalkerState
from mmproof.machine.mglru.walker import Walker
from mmproof.policies.mglru.interface import BLANK, Flags, LruType
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Arrival, Backing

Entrance = tuple[LruType, bool, bool]
"""A page's type, whether it is active, and whether it is unwritten."""


class QueuedLruvec(VmscanLists, Lruvec):
    """Everything but eviction."""

    policy: Mglru612

    def __init__(self, policy: Mglru612, host: Host, state: MglruState | None = None) -> None:
        Lruvec.__init__(self, policy, host, state)
        VmscanLists.__init__(self, policy, host, min(self.config.batch, SWAP_CLUSTER_MAX))
        swappiness = policy.get_swappiness(self.config, host.has_swap)
        self.config = self.config._replace(swappiness=swappiness)
        self.walker = Walker(policy, host.tables, state.walker if state else WalkerState())
        self._isolated: Memo[Flags, Flags] = Memo(policy.isolate_folio)
        self._entrances: dict[PageId, Entrance] = {}
        self._entrance: Memo[tuple[Backing, Arrival, bool], Entrance] = Memo(self._decide_entrance)
        self._destination: Memo[Entrance, Generation] = Memo(self._decide_destination)

    def _decide_entrance(self, key: tuple[Backing, Arrival, bool]) -> Entrance:
        backing, arrival, has_shadow = key
        kind = self.policy.page_type(backing)
        return kind, self.policy.lru_cache_add(arrival), kind == LruType.ANON and not has_shadow

    def _decide_destination(self, entrance: Entrance) -> Generation:
        kind, active, unwritten = entrance
        min_seq, max_seq = self.ledgers[kind].min_seq, self.generations.max_seq
        seq = self.policy.lru_gen_add_folio(active, unwritten, min_seq, max_seq)
        return self.generations.lists[kind][seq]

    @override
    def freeze(self) -> MglruState:
        """A frozen state is one between operations, so the queues are emptied first."""
        self.settle()
        return super().freeze()._replace(walker=self.walker.freeze())

    @override
    def __iter__(self) -> Iterator[PageId]:
        return chain(self.generations, self.arriving)

    @override
    def is_active(self, page: PageId) -> bool:
        return self._entrances[page][1] if page in self.arriving else super().is_active(page)

    @override
    def is_workingset(self, page: PageId) -> bool:
        home = self.generations.home.get(page)
        flags: Flags = (home.pages if home else self.arriving)[page]
        return flags.workingset

    @override
    def add(self, page: PageId, arrival: Arrival) -> None:
        has_shadow = page in self.shadows
        entrance = self._entrance[self.host.backing(page), arrival, has_shadow]
        self._entrances[page] = entrance
        self.queue_arrival(page, self.refault(page, entrance[0], arrival) if has_shadow else BLANK)

    @override
    def lru_add(self, page: PageId, flags: Flags) -> None:
        self.join(page, flags, self._entrances.pop(page))

    def join(self, page: PageId, flags: Flags, entrance: Entrance) -> None:
        if entrance[1]:
            flags = self.policy.flags_when_activated(flags)
        self.generations.put(page, flags, self._destination[entrance])

    @override
    def lru_activate(self, page: PageId) -> None:
        if home := self.generations.home.get(page):
            self.join(page, self.generations.take(page), (home.type, True, False))
            self.counters.pgactivate += 1

    @override
    def mark_accessed(self, page: PageId) -> None:
        home = self.generations.home.get(page)
        pages = home.pages if home else self.arriving
        pages[page] = self._marked[pages[page]]

    @override
    def touched(self, mapping: int, offset: int) -> None:
        self.walker.touched(mapping, offset)

    @override
    def rotate(self, page: PageId) -> None:
        """No page on these lists has PG_active, so even one of the youngest is rotated."""
        if home := self.generations.home.get(page):
            flags = self.generations.take(page)
            self.generations.put(page, flags, self.oldest(home.type), old=True)

    @override
    def remove(self, page: PageId) -> None:
        self.lru_add_drain()
        super().remove(page)

    @override
    def walk_page_tables(self) -> None:
        self.lru_add_drain()
        for page in self.walker.walk():
            self.promote(page, Cause.AGING)

    @override
    def inc_max_seq(self) -> None:
        super().inc_max_seq()
        self.walker.flip()
        self._destination.clear()

    @override
    def inc_min_seq(self, kind: LruType, count: int = 1) -> None:
        super().inc_min_seq(kind, count)
        self._destination.clear()

    def file_generations(self) -> tuple[int, ...]:
        return tuple(each.size for each in self.generations.lists[LruType.FILE].values())

    @override
    def file_sizes(self) -> tuple[int, int]:
        max_seq, lists = self.generations.max_seq, self.generations.lists[LruType.FILE]
        active = sum(
            lists[seq].size for seq in lists if self.policy.lru_gen_is_active(seq, max_seq)
        )
        return active, sum(self.file_generations()) - active

    @override
    def observed(self) -> dict[str, Any]:
        """What debugfs shows of the file type."""
        ledger = self.ledgers[LruType.FILE]
        averages = zip(*ledger.read().averages, strict=True)
        rows = ledger.refaulted, ledger.evicted, ledger.protected, *averages
        tiers = tuple(map(tuple, rows))
        return {"min_seq": ledger.min_seq, "gens": self.file_generations(), "tiers": tiers}
