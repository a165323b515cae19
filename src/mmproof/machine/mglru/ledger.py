"""The controller's counters."""

from mmproof.cint import u64
from mmproof.policies.mglru.interface import Average, Config, Counters, Feedback
from mmproof.policies.mglru.tiers import lru_hist_from_seq
from mmproof.policies.tuples import with_item


def no_feedback(config: Config) -> Feedback:
    tiers = config.tiers
    return Feedback(0, (Average(),) * tiers, ((Counters(),) * tiers,) * config.stat_gens)


class Ledger:
    """One type's feedback. The oldest generation's counters are lists by tier, cheap to add to."""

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
            slot = tuple(map(Counters, *(map(u64, column) for column in columns)))
            history = with_item(self._feedback.history, self._hist, slot)
            self._feedback = Feedback(self.min_seq, self._feedback.averages, history)
            self._written = self.refaulted[:], self.evicted[:], self.protected[:]
        return self._feedback
