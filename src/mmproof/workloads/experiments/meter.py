"""The figures of a run, counted from the machine's events."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, fields
from typing import Any

from mmproof.errors import InputError
from mmproof.machine.events import Added, Evicted, Fetch, OutOfMemory, PageId, Rescued, Used
from mmproof.machine.kernel import Kernel
from mmproof.machine.parts import Parts
from mmproof.machine.slab import Pruned, Shrunk

PAGE_KB = 4

Figures = dict[str, float | None]
"""A ratio is None when there was nothing to divide by."""


@dataclass
class Counts:
    """Of one actor, with all its copies."""

    pages_asked: int = 0
    pages_read: int = 0
    ios: int = 0
    misses: int = 0
    major_faults: int = 0
    refaults: int = 0
    evicted: int = 0
    evicted_unread: int = 0


_COUNTS = [each.name for each in fields(Counts)]


def _ratio(above: float, below: float) -> float | None:
    return above / below if below else None


def figure_names(actors: Iterable[str]) -> list[str]:
    own = [f"{actor}.{figure}" for actor in actors for figure in _COUNTS]
    return [*Meter([], set()).figures(Kernel(Parts())), *own]


class Meter:
    def __init__(self, owners: list[str], mapped: set[int]) -> None:
        """`owners` names the actor of each file, and `mapped` has the files that are mapped."""
        self._owners, self._mapped = owners, mapped
        self._unread: set[PageId] = set()
        self._evicted: set[PageId] = set()
        self._arrived: set[PageId] = set()
        """Since a page was last used. Whoever uses one of these next has waited for it."""
        self._next_in_io: tuple[int, int] | None = None
        self._handlers: dict[type, Callable[[Any], None]] = {
            Added: self._added,
            Fetch: self._submitted,
            Used: self._used,
            Evicted: self._freed,
            Rescued: self._saved,
            Shrunk: self._shrunk,
            Pruned: self._pruned,
            OutOfMemory: self._out_of_memory,
        }
        self.all_pages_read = 0
        """The warm-up included."""
        self.reset(Kernel(Parts()))

    def reset(self, kernel: Kernel) -> None:
        self._deactivated_before = kernel.memcg.counters.pgdeactivate
        self.actors = {owner: Counts() for owner in self._owners}
        self._files = [self.actors[owner] for owner in self._owners]
        self._rescued = self._slab_scanned = 0
        self._slab_share = self._page_share = 0.0
        self._interval = (0, 0)
        self._averages: list[float] = []

    def take(self, events: Iterable[Any]) -> None:
        for event in events:
            if handler := self._handlers.get(type(event)):
                handler(event)

    def end_interval(self) -> None:
        pages, ios = self._interval
        self._interval = self._total("pages_read"), self._total("ios")
        if self._interval[1] > ios:
            self._averages.append(PAGE_KB * (self._interval[0] - pages) / (self._interval[1] - ios))

    def _total(self, count: str) -> int:
        return sum(getattr(each, count) for each in self.actors.values())

    def figures(self, kernel: Kernel) -> Figures:
        shrinkers = kernel.memcg.shrinkers
        deactivated = kernel.memcg.counters.pgdeactivate - self._deactivated_before
        total = {count: self._total(count) for count in _COUNTS}
        return {
            **total,
            "average_io_kb": _ratio(PAGE_KB * total["pages_read"], total["ios"]),
            "smallest_average_io_kb": min(self._averages, default=None),
            "rescued": self._rescued,
            "deactivated": deactivated,
            "evicted_per_deactivated": _ratio(total["evicted"], deactivated),
            "slab_objects": sum(map(len, shrinkers.caches)) if shrinkers else 0,
            "slab_scanned": self._slab_scanned,
            "slab_scan_ratio": _ratio(self._slab_share, self._page_share),
        }

    def by_actor(self) -> dict[str, dict[str, int]]:
        return {name: asdict(counts) for name, counts in self.actors.items()}

    def _added(self, event: Added) -> None:
        page, counts = event.page, self._files[event.page.file]
        self.all_pages_read += 1
        counts.pages_read += 1
        counts.ios += page != self._next_in_io
        counts.refaults += page in self._evicted
        self._next_in_io = page.file, page.offset + 1
        self._unread.add(page)
        self._arrived.add(page)

    def _submitted(self, event: Fetch) -> None:
        self._next_in_io = None

    def _used(self, event: Used) -> None:
        page, counts = event.page, self._files[event.page.file]
        counts.pages_asked += 1
        if page in self._arrived:
            counts.misses += 1
            counts.major_faults += page.file in self._mapped
        self._unread.discard(page)
        self._arrived.clear()
        self._next_in_io = None

    def _freed(self, event: Evicted) -> None:
        page, counts = event.page, self._files[event.page.file]
        counts.evicted += 1
        counts.evicted_unread += page in self._unread
        self._unread.discard(page)
        self._evicted.add(page)

    def _saved(self, event: Rescued) -> None:
        self._rescued += len(event.pages)

    def _shrunk(self, event: Shrunk) -> None:
        self._slab_share += event.asked / event.objects
        self._page_share += event.pressure.total_scanned / max(event.pressure.pages, 1)

    def _pruned(self, event: Pruned) -> None:
        self._slab_scanned += 1

    def _out_of_memory(self, event: OutOfMemory) -> None:
        raise InputError("reclaim could make no room for a page; raise memory_pages")
