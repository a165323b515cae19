"""The whole state graph of a finite instance, shared by exploration and the TLC comparison."""

from collections.abc import Iterator
from typing import Any

from mmproof.claims.harness import AnyHarness
from mmproof.claims.model import Action, AnyModel, AnyStep
from mmproof.traces.judge import Crash, Judgement, attempt, take

MAX_STATES = 2_000_000


class TooLargeError(Exception):
    """The instance has more states than is reasonable to hold."""


class StateGraph:
    """Built breadth first, so that the first run found to any state is a shortest one."""

    def __init__(self, model: AnyModel, harness: AnyHarness) -> None:
        self.model = model
        self.steps: list[AnyStep] = []
        self.edges: list[tuple[int, int]] = []
        """For each step, the places in `states` of where it starts and where it ends."""
        self.crash: list[Action] | None = None
        """A shortest run that ends in an exception, if there is one."""
        self._arrivals: dict[Any, AnyStep | None] = {}
        initial = attempt(model.initial)
        if isinstance(initial, Crash):
            self.crash = []
        elif initial is not Judgement.UNMET:
            self._grow(initial, harness)

    @property
    def states(self) -> list[Any]:
        """In the order found, the initial state first."""
        return list(self._arrivals)

    def run_to(self, state: Any) -> list[Action]:
        """A shortest run from the initial state."""
        actions = []
        while (step := self._arrivals[state]) is not None:
            actions.append(step.action)
            state = step.before
        return actions[::-1]

    def _grow(self, initial: Any, harness: AnyHarness) -> None:
        self._arrivals[initial] = None
        queue, numbers = [initial], {initial: 0}
        for source, state in enumerate(queue):
            for step in self._steps_from(state, harness):
                target = numbers.setdefault(step.after, len(queue))
                if target == len(queue):
                    queue.append(step.after)
                    self._arrivals[step.after] = step
                # Steps to one state share one copy of it.
                self.steps.append(step._replace(after=queue[target]))
                self.edges.append((source, target))
            if len(queue) > MAX_STATES:
                raise TooLargeError(f"the instance has more than {MAX_STATES:,} states")

    def _steps_from(self, state: Any, harness: AnyHarness) -> Iterator[AnyStep]:
        for action in harness.choices(self.model, state):
            step = take(self.model, state, action)
            if isinstance(step, Crash):
                if self.crash is None:
                    self.crash = [*self.run_to(state), action]
            elif step is not None:
                yield step
