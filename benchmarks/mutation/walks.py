"""Random cases as the harnesses draw them, without the cost of Hypothesis."""

from collections.abc import Iterator
from random import Random
from typing import Any

from mmproof.claims.domains import actions_of
from mmproof.claims.harness import AnyHarness
from mmproof.claims.model import RESUME, AnyModel, AnyStep
from mmproof.engines.hypothesis.dice import DrawnDice
from mmproof.traces.judge import Crash, Judgement, attempt, take

_INTERRUPTIONS = 0.05


class Dice(DrawnDice):
    def __init__(self, random: Random) -> None:
        super().__init__(draw=None)
        self.random = random

    def between(self, low: int, high: int) -> int:
        return self.random.randint(low, high)


def walk(
    model: AnyModel, harness: AnyHarness, state: Any, dice: Dice, small: bool
) -> Iterator[tuple[Any, AnyStep | Crash]]:
    """Actions with their steps, up to a crash or a dead end. A `small` walk stays in a graph."""
    while True:
        tried = ((it, take(model, state, it)) for it in _offers(model, harness, state, dice, small))
        action, step = next((pair for pair in tried if pair[1] is not None), (None, None))
        if step is None:
            return
        yield action, step
        if isinstance(step, Crash):
            return
        state = step.after


def _offers(model: AnyModel, harness: AnyHarness, state: Any, dice: Dice, small: bool) -> Iterator:
    if model.busy(state) and dice.random.random() > _INTERRUPTIONS:
        yield RESUME
    if small:
        choices = list(harness.choices(model, state))
        yield from dice.random.sample(choices, len(choices))
        return
    names = list(actions_of(type(model))) * 2
    for name in dice.random.sample(names, len(names)):
        action = attempt(harness.random_action, model, state, name, dice)
        if action is not Judgement.UNMET and not isinstance(action, Crash):
            yield action
