"""Holding a prediction to a kernel that is sometimes noisy: repeat, then shrink."""

from collections.abc import Callable, Iterator

from msgspec.structs import replace

from mmproof.errors import InputError
from mmproof.kernel.format import check_scenario
from mmproof.kernel.outcome import Mismatch
from mmproof.kernel.recording import PAGE_SIZE, Fadvise, Operation, Read, Scenario

_AGREEING_RUNS = 3
_MOST_RUNS = 6
_MOST_CANDIDATES = 300


class Experiment:
    def __init__(
        self, record: Callable[[Scenario], Scenario], judge: Callable[[Scenario], Mismatch | None]
    ) -> None:
        self._record, self._judge = record, judge
        self.flukes = 0
        """Scenarios that differed at first, and matched when they were run again."""

    def run(self, scenario: Scenario) -> tuple[Scenario, Mismatch | None]:
        """What was recorded, and a mismatch if no run matches.

        If the runs do not even agree with each other, the scenario is marked timing-sensitive.
        """
        seen: list[tuple[Operation, ...]] = []
        for _ in range(_MOST_RUNS):
            recorded = self._record(scenario)
            if (mismatch := self._judge(recorded)) is None:
                self.flukes += bool(seen)
                return recorded, None
            seen.append(recorded.ops[: mismatch.step])
            if seen.count(seen[-1]) == _AGREEING_RUNS:
                return recorded, mismatch
        recorded = replace(recorded, timing_sensitive=True)
        return recorded, self._judge(recorded)

    def shrink(self, mismatch: Mismatch) -> Mismatch:
        """A mismatch in fewer and plainer operations, believed on the same terms."""
        flukes, budget = self.flukes, iter(range(_MOST_CANDIDATES))
        while True:
            scenario = replace(mismatch.scenario, ops=mismatch.scenario.ops[: mismatch.step])
            tried = (
                self._believed(each) for each, _ in zip(_simpler(scenario), budget, strict=False)
            )
            if (smaller := next(filter(None, tried), None)) is None:
                self.flukes = flukes
                return mismatch._replace(scenario=scenario)
            mismatch = smaller

    def _believed(self, scenario: Scenario) -> Mismatch | None:
        try:
            check_scenario(scenario)
        except InputError:
            return None
        recorded, mismatch = self.run(scenario)
        return None if recorded.timing_sensitive else mismatch


def _simpler(scenario: Scenario) -> Iterator[Scenario]:
    ops = scenario.ops
    size = len(ops) // 2
    while size > 0:
        for start in range(0, len(ops), size):
            yield replace(scenario, ops=ops[:start] + ops[start + size :])
        size //= 2
    for index, op in enumerate(ops):
        for plainer in _plainer(op):
            yield replace(scenario, ops=(*ops[:index], plainer, *ops[index + 1 :]))


def _plainer(op: Operation) -> Iterator[Operation]:
    if isinstance(op, Read | Fadvise):
        first, pages = op.offset - op.offset % PAGE_SIZE, -(-op.length // PAGE_SIZE)
        for count in dict.fromkeys((min(pages, 1), (pages + 1) // 2, pages)):
            if (first, count * PAGE_SIZE) != (op.offset, op.length):
                yield replace(op, offset=first, length=count * PAGE_SIZE)
