"""Runs on the plain Python: all short ones on small instances, and random ones at real sizes."""

import sys
from collections import deque
from collections.abc import Iterator, Sequence
from random import Random
from types import CodeType
from typing import Any, NamedTuple

from typing_extensions import override

from mmproof.claims.domains import actions_of
from mmproof.claims.model import Action
from mmproof.engines.diff.product import Difference, Product, ProductRun, Subject, Turn, best
from mmproof.engines.hypothesis.dice import DrawnDice
from mmproof.traces.judge import Judgement, attempt
from mmproof.traces.trace import Move

_PAUSES = (None,) * 12 + (1, 2)
_LENGTHS = (1, 1, 3)
"""Times the harness's usual length."""


class Searched(NamedTuple):
    run: ProductRun | None
    extent: str


class _SeededDice(DrawnDice):
    def __init__(self, seed: int) -> None:
        super().__init__(lambda strategy: 0)
        self._random = Random(seed)

    @override
    def between(self, low: int, high: int) -> int:
        return self._random.randint(low, high)


def _work(turn: Turn) -> int:
    return max(1, *(len(side.steps) for side in turn.sides))


def explore(subject: Subject, budget: int, to_beat: ProductRun | None = None) -> Searched:
    """Breadth first over all the instances at once, for about `budget` steps."""
    listed = (subject.harness.instances(each, False) for each in subject.versions)
    instances = [Product(subject, it) for it in dict.fromkeys(it for each in listed for it in each)]
    queue: deque[tuple[Product, tuple[Turn, ...]]] = deque((it, (it.start(),)) for it in instances)
    found = best(to_beat, *(ProductRun(*each) for each in queue))
    visited = {(product, *(side.state for side in turns[0].sides)) for product, turns in queue}
    while queue:
        product, turns = queue.popleft()
        if budget <= 0 or (
            found and found.difference is Difference.VISIBLE and len(found.turns) <= len(turns) + 1
        ):
            return Searched(found, _extent(instances, f"all runs up to length {len(turns) - 1}"))
        for action in () if turns[-1].is_last else _choices(product, turns[-1]):
            turn = product.after(turns[-1], Move(action))
            budget -= _work(turn) * subject.harness.step_weight
            found = best(found, ProductRun(product, (*turns, turn)))
            key = product, *(side.state for side in turn.sides)
            if not turn.is_last and key not in visited:
                visited.add(key)
                queue.append((product, (*turns, turn)))
    return Searched(found, _extent(instances, f"all {len(visited):,} states"))


def _extent(instances: Sequence[Product], covered: str) -> str:
    count = len(instances)
    return f"{covered} of {count} small instance{'s' * (count != 1)}" if instances else ""


def _choices(product: Product, turn: Turn) -> list[Action]:
    """Each harness aims at what its own version has in its state."""
    pairs = zip(product.models, turn.sides, strict=True)
    offered = (attempt(list, product.subject.harness.choices(it, side.state)) for it, side in pairs)
    return list(dict.fromkeys(it for each in offered if isinstance(each, list) for it in each))


def sample(subject: Subject, budget: int, seed: int, lead: ProductRun | None = None) -> Searched:
    """Random runs for about `budget` steps. With a `lead`, each goes on from where that ends."""
    found, count = None, 0
    for count, run in enumerate(_random_runs(subject, budget, seed, lead), 1):  # noqa: B007
        found = best(found, ProductRun.of(*run))
        if found and found.difference is Difference.VISIBLE:
            break
    return Searched(found, f"{count:,} random runs" if count else "")


def _random_runs(
    subject: Subject, budget: int, seed: int, lead: ProductRun | None
) -> Iterator[ProductRun]:
    dice, harness = _SeededDice(seed), subject.harness
    while budget > 0:
        budget -= 1
        settings = attempt(harness.random_settings, dice.choose(subject.versions), dice)
        if not isinstance(settings, subject.model.settings_type):
            continue
        product = lead.product if lead else Product(subject, settings)
        turns = list(lead.turns) if lead else [product.start()]
        for _ in range(harness.random_steps * dice.choose(_LENGTHS)):
            if turns[-1].is_last or turns[-1].difference is Difference.VISIBLE:
                break
            if turn := _random_turn(product, turns[-1], dice):
                turns.append(turn)
                budget -= _work(turn) * harness.step_weight
        if len(turns) > 1 or turns[0].difference:
            yield ProductRun(product, turns)


def _random_turn(product: Product, last: Turn, dice: _SeededDice) -> Turn | None:
    names, aim = list(actions_of(product.subject.model)), dice.between(0, 1)
    while names:
        name = names.pop(dice.between(0, len(names) - 1))
        choose = product.subject.harness.random_action
        action = attempt(choose, product.models[aim], last.sides[aim].state, name, dice)
        if isinstance(action, Action):
            # Versions that have drifted apart may be at different points after as many steps.
            is_level = last.sides[0].state == last.sides[1].state
            turn = product.after(last, Move(action, dice.choose(_PAUSES) if is_level else None))
            if (turn.difference and is_level) or all(
                it.stop is not Judgement.UNMET for it in turn.sides
            ):
                return turn
    return None


def never_called(subject: Subject, methods: Sequence[str], budget: int, seed: int) -> list[str]:
    """The methods that are not seen to run, in both versions, in the runs that `sample` makes."""
    codes = {name: {getattr(it, name).__code__ for it in subject.versions} for name in methods}
    waiting: set[CodeType] = set().union(*codes.values())

    def notice(frame: Any, event: str, argument: Any) -> None:
        waiting.discard(frame.f_code)

    before = sys.gettrace()
    sys.settrace(notice)
    try:
        for _ in _random_runs(subject, budget, seed, None):
            if not waiting:
                break
    finally:
        sys.settrace(before)
    return [name for name in methods if codes[name] & waiting]
