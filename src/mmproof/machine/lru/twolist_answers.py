"""A two-list policy's answers, remembered: the same few questions come up in pass after pass."""

from functools import lru_cache
from typing import Any

from mmproof.machine.memmap import LruFlags
from mmproof.policies.replacement import Backing, References
from mmproof.policies.twolist.interface import Flags, Lru, Page, Tuning, Verdict, is_file_lru
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList

_REMEMBERED = 4096
Counts = tuple[int, ...]
"""By `Lru`."""


class _Unreadable:
    """Stands in for a `ReclaimStat`, and raises an exception at any use."""

    def __bool__(self) -> bool:
        raise TypeError

    def __eq__(self, other: object) -> bool:
        raise TypeError


def _reads_history(policy: TwoList, tuning: Tuning) -> bool:
    """A policy keeps no state, so if it can answer once without the history, it always can."""
    unreadable: Any = _Unreadable()
    try:
        policy.get_scan_ratio(unreadable, unreadable, tuning)
    except Exception:
        return True
    return False


class Answers:
    def __init__(self, policy: TwoList, tuning: Tuning) -> None:
        self._policy, self._tuning = policy, tuning
        self.known_flags: dict[Any, LruFlags] = {}
        self.keeps_history = tuning.has_swap or _reads_history(policy, tuning)
        """Without swap the counts of scans only grow, and a graph that has them does not end."""
        remember = lru_cache(_REMEMBERED)
        self.verdict = remember(self._verdict)
        self.quotas = remember(self._quotas)
        self.turn = remember(self._turn)
        self.is_low = remember(self._is_low)
        self.skips_pass = remember(policy.skips_pass)
        self.owed_after_round = remember(policy.owed_after_round)

    def _verdict(
        self, backing: Backing, flags: Flags, in_use: bool, dirty: bool, references: References
    ) -> Verdict:
        page = Page(backing, flags, in_use, dirty)
        if flags.active:
            return self._policy.active_verdict(page, references)
        return self._policy.inactive_verdict(page, references, self._tuning.has_swap)

    def _quotas(
        self, lengths: Counts, saved: Counts, anon_percent: int, file_percent: int, priority: int
    ) -> tuple[Counts, Counts]:
        """What each list owes in this pass, and what it saves up for a later one."""
        policy, quotas = self._policy, []
        for lru in Lru:
            percent = file_percent if is_file_lru(lru) else anon_percent
            target = policy.scan_target(lengths[lru], priority, percent)
            quotas.append(policy.nr_scan_try_batch(target, saved[lru], self._tuning.cluster))
        return tuple(quota.now for quota in quotas), tuple(quota.saved for quota in quotas)

    def _is_low(self, lru: int, active: int, inactive: int) -> bool:
        policy, tuning = self._policy, self._tuning
        if isinstance(policy, Workingset):
            ratio = policy.inactive_ratio(active + inactive, tuning)
            tuning = tuning._replace(inactive_ratio=ratio)
        return policy.inactive_is_low(Lru(lru), active, inactive, tuning)

    def _turn(
        self, lru: int, count: int, is_low: bool, is_refaulting: bool, is_forced: bool
    ) -> tuple[int, int] | None:
        """The list on which a turn is spent, and how many pages it gives up."""
        policy = self._policy
        if isinstance(policy, Workingset):
            is_low = policy.may_deactivate(is_low, is_refaulting, is_forced)
        chosen = policy.shrink_list(Lru(lru), is_low)
        if chosen is None:
            return None
        return chosen, policy.nr_to_isolate(chosen, count, self._tuning.cluster)


answers_of = lru_cache(maxsize=16)(Answers)
"""Shared by all lists with one policy, since a check thaws new ones at each step."""
