"""A two-list policy's answers, remembered: the same few questions come up in pass after pass."""

from fractions import Fraction
from functools import lru_cache, partial
from itertools import product
from typing import Any, final

from mmproof.machine.memmap import Folio, FolioList, LruFlags
from mmproof.machine.memo import Answer, Memo, new_tuple
from mmproof.policies.replacement import Backing, References
from mmproof.policies.twolist.interface import Flags, Lru, Page, ReclaimStat, Tuning, Verdict
from mmproof.policies.twolist.linux_6_12 import Workingset
from mmproof.policies.twolist.split import TwoList

_REMEMBERED = 4096


@final
class Pair:
    """An inactive list and its active one, with their recent history."""

    inactive: FolioList
    active: FolioList
    scanned: int
    rotated: int

    def __init__(self, inactive: int) -> None:
        self.inactive = FolioList(inactive)
        self.active = FolioList(inactive + 1)
        self.scanned = self.rotated = 0

    def stat(self) -> ReclaimStat:
        return new_tuple(ReclaimStat, (self.scanned, self.rotated))

    def put(self, folio: Folio) -> None:
        """On the list that its flags name."""
        (self.active if folio.flags.active else self.inactive).add_young(folio)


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


def _keeps_the_balance_of_2009(policy: TwoList) -> bool:
    """Whether the two methods behind `get_scan_ratio` answer as they did, on a grid of inputs."""
    sizes, base = (0, 1, 2, 7, 60, 140, 1000, 2**20), TwoList()
    stats = [ReclaimStat(scanned, rotated) for scanned, rotated in product(sizes, sizes)]
    return all(
        policy.decay(stat, size) == base.decay(stat, size)
        and policy.pressure(size % 201, stat) == base.pressure(size % 201, stat)
        for stat, size in product(stats, sizes)
    )


def _verdict(
    policy: TwoList,
    has_swap: bool,
    backing: Backing,
    flags: Flags,
    in_use: bool,
    dirty: bool,
    references: References,
) -> Verdict:
    page = Page(backing, flags, in_use, dirty)
    if flags.active:
        return policy.active_verdict(page, references)
    return policy.inactive_verdict(page, references, has_swap)


@final
class Answers:
    known_flags: dict[Any, LruFlags]
    keeps_history: bool
    """Without swap the counts of scans only grow, and a graph that has them does not end."""
    may_balance_by_cost: bool
    verdict: Any
    owed_after_round: Any
    _policy: TwoList
    _tuning: Tuning
    _ratio: Any
    _skips: Memo
    _quotas: Memo
    _lows: Memo
    _turns: Memo
    _reclaimed: Memo

    def __init__(self, policy: TwoList, tuning: Tuning) -> None:
        self._policy, self._tuning = policy, tuning
        self.known_flags = {}
        self.keeps_history = tuning.has_swap or _reads_history(policy, tuning)
        self.may_balance_by_cost = isinstance(policy, Workingset) and (
            not tuning.has_swap or _keeps_the_balance_of_2009(policy)
        )
        remember = lru_cache(_REMEMBERED)
        self.verdict = remember(partial(_verdict, policy, tuning.has_swap))
        self.owed_after_round = remember(policy.owed_after_round)
        self._ratio = None
        self._skips, self._quotas = Memo(), Memo()
        self._lows, self._turns, self._reclaimed = Memo(), Memo(), Memo()

    def skips_pass(self, anon: Pair, file: Pair, priority: int) -> bool:
        answer: Answer = self._skips.find(
            anon.inactive.length,
            anon.active.length,
            file.inactive.length,
            file.active.length,
            priority,
        )
        if answer.value is None:
            lengths = answer.a, answer.b, answer.c, answer.d
            answer.value = self._policy.skips_pass(lengths, priority)
        return bool(answer.value)

    def scan_ratio(self, anon: Pair, file: Pair) -> Any:
        """The percentages for the anonymous and the file lists."""
        if self.keeps_history or self._ratio is None:
            ratio = self._policy.get_scan_ratio(anon.stat(), file.stat(), self._tuning)
            self._ratio = ratio
            return ratio
        return self._ratio

    def quota(self, length: int, saved: int, share: int, whole: int, priority: int) -> Any:
        """What a list owes in this pass, and what it saves up for a later one."""
        answer: Answer = self._quotas.find(length, saved, share, priority, whole)
        if answer.value is None:
            # The kernel does not round the fraction to a percentage.
            percent: Any = Fraction(100 * share, whole) if 100 % whole else 100 // whole * share
            target = self._policy.scan_target(length, priority, percent)
            quota = self._policy.nr_scan_try_batch(target, saved, self._tuning.cluster)
            answer.value = quota.now, quota.saved
        return answer.value

    def is_low(self, lru: int, active: int, inactive: int) -> bool:
        answer: Answer = self._lows.find(active, inactive, lru)
        if answer.value is None:
            policy, tuning = self._policy, self._tuning
            if isinstance(policy, Workingset):
                ratio = policy.inactive_ratio(active + inactive, tuning)
                tuning = tuning._replace(inactive_ratio=ratio)
            answer.value = policy.inactive_is_low(Lru(lru), active, inactive, tuning)
        return bool(answer.value)

    def turn(self, lru: int, count: int, is_low: bool, is_refaulting: bool, is_forced: bool) -> Any:
        """The list on which a turn is spent, and how many pages it gives up. Empty if none."""
        answer: Answer = self._turns.find(lru, count, is_low, is_refaulting, is_forced)
        if answer.value is None:
            policy = self._policy
            if isinstance(policy, Workingset):
                is_low = policy.may_deactivate(is_low, is_refaulting, is_forced)
            chosen = policy.shrink_list(Lru(lru), is_low)
            if chosen is None:
                answer.value = ()
            else:
                answer.value = chosen, policy.nr_to_isolate(chosen, count, self._tuning.cluster)
        return answer.value

    def counts_as_reclaimed(self, earlier: int, in_pass: int) -> Any:
        answer: Answer = self._reclaimed.find(earlier, in_pass)
        if answer.value is None:
            answer.value = self._policy.counts_as_reclaimed(earlier, in_pass)
        return answer.value


answers_of = lru_cache(maxsize=16)(Answers)
"""Shared by all lists with one policy, since a check thaws new ones at each step."""
