"""The multigenerational lists, frozen."""

from typing import NamedTuple

from mmproof.machine.memory.pages import PageId
from mmproof.machine.mglru.generations import Rows
from mmproof.machine.mglru.ledger import no_feedback
from mmproof.policies.mglru.interface import Config, Feedback
from mmproof.policies.mglru.shadow import pack_shadow, unpack_shadow
from mmproof.policies.mglru.v4 import Mglru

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


def boot(policy: Mglru, config: Config) -> MglruState:
    """Empty lists with a configuration of one's choice."""
    max_seq = policy.first_max_seq()
    rows: Rows = ((),) * (max_seq + 1)
    return MglruState(config, max_seq, (rows, rows), (no_feedback(config),) * 2)


def renumbering(config: Config, oldest: int) -> int:
    """How far all numbers can drop, keeping their history slots, and 0 for stale shadows."""
    return max(oldest - 1, 0) // config.stat_gens * config.stat_gens


def renumber_shadow(policy: Mglru, config: Config, entry: int, min_seq: int, drop: int) -> int:
    """All stale shadows are treated alike, so they are made equal."""
    shadow = unpack_shadow(entry)
    if not policy.is_recent(config, shadow, min_seq):
        return pack_shadow(shadow._replace(token=0, workingset=False))
    return pack_shadow(shadow._replace(token=shadow.token - (drop << config.usage_width)))
