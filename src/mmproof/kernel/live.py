"""Holding a prediction to a kernel that is sometimes noisy: repeat, then shrink."""

from collections.abc import Callable, Iterator

from msgspec.structs import replace
from typing_extensions import override

from mmproof.errors import InputError
from mmproof.kernel.format import check_scenario
from mmproof.kernel.outcome import Mismatch
from mmproof.kernel.recording import PAGE_SIZE, Fadvise, Operation, Read, Scenario
from mmproof.traces.shrinker import Number, Shrinker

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
        flukes, shrinker = self.flukes, _ScenarioShrinker(mismatch, self._believed)
        shrinker.run()
        self.flukes = flukes
        return shrinker.mismatch._replace(scenario=shrinker.best)

    def _believed(self, scenario: Scenario) -> Mismatch | None:
        try:
            check_scenario(scenario)
        except InputError:
            return None
        recorded, mismatch = self.run(scenario)
        return None if recorded.timing_sensitive else mismatch


class _ScenarioShrinker(Shrinker[Scenario]):
    """Its numbers are the lengths of reads and advice, in pages."""

    def __init__(self, mismatch: Mismatch, believed: Callable[[Scenario], Mismatch | None]) -> None:
        self._believed = believed
        super().__init__(self._adopt(mismatch), _MOST_CANDIDATES)

    def _adopt(self, mismatch: Mismatch) -> Scenario:
        self.mismatch = mismatch
        return replace(mismatch.scenario, ops=mismatch.scenario.ops[: mismatch.step])

    @override
    def retry(self, candidate: Scenario) -> Scenario | None:
        self.budget -= 1
        mismatch = self._believed(candidate)
        return self._adopt(mismatch) if mismatch else None

    @override
    def length(self, example: Scenario) -> int:
        return len(example.ops)

    @override
    def without(self, example: Scenario, start: int, end: int) -> Scenario:
        return replace(example, ops=example.ops[:start] + example.ops[end:])

    @override
    def plainer(self, example: Scenario, index: int) -> Scenario | None:
        ops = list(example.ops)
        if isinstance(op := ops[index], Read | Fadvise):
            offset = op.offset - op.offset % PAGE_SIZE
            ops[index] = replace(op, offset=offset, length=_pages(op) * PAGE_SIZE)
        return replace(example, ops=tuple(ops)) if ops[index] != op else None

    @override
    def numbers(self, example: Scenario) -> list[Number]:
        return [Number(_pages(op), 1) for op in example.ops if isinstance(op, Read | Fadvise)]

    @override
    def with_numbers(self, example: Scenario, numbers: Iterator[int]) -> Scenario:
        ops = (
            replace(op, length=op.length - (_pages(op) - next(numbers)) * PAGE_SIZE)
            if isinstance(op, Read | Fadvise)
            else op
            for op in example.ops
        )
        return replace(example, ops=tuple(ops))


def _pages(op: Read | Fadvise) -> int:
    return -(-op.length // PAGE_SIZE)
