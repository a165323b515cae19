"""The four lists of the two-list policies, frozen, and what they report."""

from typing import NamedTuple

from mmproof.machine.events import PageId
from mmproof.policies.twolist.interface import Costs, Flags, Lru, ReclaimStat, Verdict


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
    is_anon_refaulting: bool = False
    costs: Costs = Costs()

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


class Refault(NamedTuple):
    """A page has returned to its shadow."""

    page: PageId
    distance: int
    active: int
    """The size of the working set, by the published counts."""
    flags: Flags
