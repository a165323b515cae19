"""Reclaim as it was around the patch: two lists, batches, and delayed activation."""

from collections import OrderedDict
from collections.abc import Callable, Container
from typing import NamedTuple

from mmproof.machine.memory.pages import PageId
from mmproof.machine.rescue.rescuer import Rescuer, RescuerState
from mmproof.policies.replacement import SWAP_CLUSTER_MAX
from mmproof.policies.rescue.posted import PROTECT_RATIO, Rescue


class ZoneState(NamedTuple):
    """A zone, frozen. Lists read oldest first, and the default is empty."""

    inactive: tuple[PageId, ...] = ()
    active: tuple[PageId, ...] = ()
    rescuer: RescuerState = RescuerState()


class Shrunk(NamedTuple):
    """One batch, and what became of its pages."""

    batch: tuple[PageId, ...]
    saved: tuple[PageId, ...]
    activated: tuple[PageId, ...]
    kept: tuple[PageId, ...]
    freed: tuple[PageId, ...]


def _take(pages: OrderedDict[PageId, None], count: int) -> tuple[PageId, ...]:
    return tuple(pages.popitem(last=False)[0] for _ in range(min(count, len(pages))))


class Zone:
    """Constructing one thaws a state. No other operation takes longer on longer lists."""

    def __init__(
        self,
        policy: Rescue,
        state: ZoneState,
        readahead_ratio: int = PROTECT_RATIO,
        is_ordinary: Callable[[int], bool] = lambda file: True,
    ) -> None:
        self.inactive = OrderedDict.fromkeys(state.inactive)
        self.active = OrderedDict.fromkeys(state.active)
        is_active = self.active.__contains__
        self.rescuer = Rescuer(policy, state.rescuer, is_active, is_ordinary, readahead_ratio)
        self.counters = self.rescuer.counters

    def freeze(self) -> ZoneState:
        return ZoneState(tuple(self.inactive), tuple(self.active), self.rescuer.freeze())

    def __contains__(self, page: PageId) -> bool:
        return page in self.rescuer.levels

    def __len__(self) -> int:
        return len(self.rescuer.levels)

    def fetch(self, page: PageId) -> None:
        """Bring in a page, unless it is cached."""
        if page not in self:
            self.inactive[page] = None
            self.rescuer.added(page)

    def read(self, page: PageId) -> None:
        self.fetch(page)
        self.rescuer.accessed(page)

    def shrink_list(self, count: int = SWAP_CLUSTER_MAX, busy: Container[PageId] = ()) -> Shrunk:
        """Reclaim one batch. Pages that are `busy`, such as locked ones, have to be kept."""
        batch = _take(self.inactive, count)
        saved = self.rescuer.consider(batch)
        activated, kept, freed = [], [], []
        for page in batch:
            if page in saved:
                continue
            if page in busy:
                kept.append(page)
            elif self.rescuer.policy.page_activate(self.rescuer.levels[page]):
                self.rescuer.activated(page)
                activated.append(page)
            else:
                self.rescuer.freed(page)
                freed.append(page)
        self.inactive.update(dict.fromkeys([*saved, *kept]))
        self.active.update(dict.fromkeys(activated))
        # Saved pages go back too, but they skip the loop in which the patch counts.
        self.counters["pgkeepcold"] += len(kept)
        self.counters["pgactivate"] += len(activated)
        return Shrunk(batch, saved, tuple(activated), tuple(kept), tuple(freed))

    def refill_inactive_zone(self, count: int, in_use: Container[PageId] = ()) -> None:
        """Scan the oldest active pages. Those mapped and `in_use` stay active."""
        for page in _take(self.active, count):
            stays = page in in_use
            (self.active if stays else self.inactive)[page] = None
            self.counters["pgkeephot" if stays else "pgdeactivate"] += 1
