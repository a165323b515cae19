"""The multigenerational lists, frozen, and the controller's counters."""

from typing import NamedTuple

from mmproof.machine.events import PageId
from mmproof.policies.mglru.interface import Average, Config, Counters, Feedback, Flags
from mmproof.policies.mglru.shadow import pack_shadow, unpack_shadow
from mmproof.policies.mglru.v4 import Mglru


class Entry(NamedTuple):
    page: PageId
    flags: Flags
    age: int
    """How many generations are younger than the page's own, which need not be its list's."""


Rows = tuple[tuple[Entry, ...], ...]
"""One type's lists, frozen: the oldest first, each from its old end."""

Table = tuple[int, int]
"""A page table: the number of its mapping, and its first offset."""


class WalkerState(NamedTuple):
    touched: frozenset[Table] = frozenset()
    filters: tuple[frozenset[Table] | None, ...] = (None, None)
    has_walked: bool = False


class MglruState(NamedTuple):
    """Pairs are by type. Generations are renumbered, so that their numbers stay small."""

    config: Config
    max_seq: int
    rows: tuple[Rows, Rows]
    feedback: tuple[Feedback, Feedback]
    shadows: tuple[tuple[PageId, int], ...] = ()
    walker: WalkerState = WalkerState()
    """Unused by v4, whose aging reads every table."""


def no_feedback(config: Config) -> Feedback:
    tiers = config.tiers
    return Feedback(0, (Average(),) * tiers, ((Counters(),) * tiers,) * config.stat_gens)


def renumbering(config: Config, oldest: int) -> int:
    """How far all numbers can drop, keeping their history slots, and 0 for stale shadows."""
    return max(oldest - 1, 0) // config.stat_gens * config.stat_gens


def renumber_shadow(policy: Mglru, config: Config, entry: int, min_seq: int, drop: int) -> int:
    """All stale shadows are treated alike, so they are made equal."""
    shadow = unpack_shadow(entry)
    if not policy.is_recent(config, shadow, min_seq):
        return pack_shadow(shadow._replace(token=0, workingset=False))
    return pack_shadow(shadow._replace(token=shadow.token - (drop << config.usage_width)))
