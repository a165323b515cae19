"""Holding a prediction to a kernel that is sometimes noisy: repeat, then shrink."""

from collections.abc import Callable, Iterator

from msgspec.structs import replace
from typing_extensions import override

from mmproof.errors import InputError
from mmproof.kernel.format import check_scenario
from mmproof.kernel.outcome import Mismatch
from mmproof.kernel.recording import Scenario, Step
from mmproof.machine.operations import PAGE_SIZE, DontNeed, Read, WillNeed, pages_in
from mmproof.traces.shrinker import Number, Shrinker

_AGREEING_RUNS = 3
_MOST_RUNS = 6
_MOST_CANDIDATES = 300

_Ranged = Read | WillNeed | DontNeed


class Trial:
    def __init__(
        self, record: Callable[[Scenario], Scenario], judge: Callable[[Scenario], Mismatch | None]
    ) -> None:
        self._record, self._judge = record, judge
        self.unrepeated = 0
        """Scenarios that differed at first, and matched when they were run again."""

    def run(self, scenario: Scenario) -> tuple[Scenario, Mismatch | None]:
        """What was recorded, and a mismatch if no run matches.

        If the runs do not even agree with each other, the scenario is marked timing-sensitive.
        """
        seen: list[tuple[Step, ...]] = []
        for _ in range(_MOST_RUNS):
            recorded = self._record(scenario)
            if (mismatch := self._judge(recorded)) is None:
                self.unrepeated += bool(seen)
                return recorded, None
            seen.append(recorded.ops[: mismatch.step])
            if seen.count(seen[-1]) == _AGREEING_RUNS:
                return recorded, mismatch
        recorded = replace(recorded, timing_sensitive=True)
        return recorded, self._judge(recorded)

    def shrink(self, mismatch: Mismatch) -> Mismatch:
        """A mismatch in fewer and plainer operations, believed on the same terms."""
        unrepeated, shrinker = self.unrepeated, _ScenarioShrinker(mismatch, self._believed)
        shrinker.run()
        self.unrepeated = unrepeated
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
        steps = list(example.ops)
        if not isinstance(op := steps[index].operation, _Ranged):
            return None
        offset = op.offset - op.offset % PAGE_SIZE
        aligned = op._replace(offset=offset, length=pages_in(op.length) * PAGE_SIZE)
        steps[index] = replace(steps[index], operation=aligned)
        return replace(example, ops=tuple(steps)) if aligned != op else None

    @override
    def numbers(self, example: Scenario) -> list[Number]:
        ops = (step.operation for step in example.ops)
        return [Number(pages_in(op.length), 1) for op in ops if isinstance(op, _Ranged)]

    @override
    def with_numbers(self, example: Scenario, numbers: Iterator[int]) -> Scenario:
        steps = list(example.ops)
        for index, step in enumerate(steps):
            if isinstance(op := step.operation, _Ranged):
                length = op.length - (pages_in(op.length) - next(numbers)) * PAGE_SIZE
                steps[index] = replace(step, operation=op._replace(length=length))
        return replace(example, ops=tuple(steps))
