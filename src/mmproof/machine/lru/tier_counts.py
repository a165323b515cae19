"""What the generations count for the controller."""

from typing import Any, final

from mmproof.cint import u64
from mmproof.policies.mglru.interface import Config, Counters, Feedback
from mmproof.policies.mglru.tiers import lru_hist_from_seq
from mmproof.policies.tuples import with_item


@final
class TierCounts:
    """One type's feedback. The oldest generation's counters are lists by tier, cheap to add to."""

    min_seq: int
    refaulted: list[int]
    evicted: list[int]
    protected: list[int]
    _config: Config
    _feedback: Feedback
    _hist: int
    _written: Any

    def __init__(self, config: Config, feedback: Feedback) -> None:
        self._config = config
        self.write(feedback)

    def write(self, feedback: Feedback) -> None:
        self._feedback = feedback
        self.min_seq = feedback.min_seq
        self._hist = lru_hist_from_seq(self._config, feedback.min_seq)
        columns = zip(*feedback.history[self._hist], strict=True)
        self.refaulted, self.evicted, self.protected = map(list, columns)
        self._written = self.refaulted[:], self.evicted[:], self.protected[:]

    def read(self) -> Feedback:
        columns = self.refaulted, self.evicted, self.protected
        if columns != self._written:
            slot = tuple(map(Counters, *[map(u64, column) for column in columns]))
            history = with_item(self._feedback.history, self._hist, slot)
            self._feedback = Feedback(self.min_seq, self._feedback.averages, history)
            self._written = self.refaulted[:], self.evicted[:], self.protected[:]
        return self._feedback
