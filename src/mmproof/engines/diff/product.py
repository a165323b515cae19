"""The product of two versions: one model of each, stepped together on the plain Python."""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from mmproof.claims.harness import AnyHarness
from mmproof.claims.model import RESUME, AnyModel, AnyStep
from mmproof.policies.base import Policy
from mmproof.traces.judge import Crash, Judgement, attempt, take
from mmproof.traces.trace import Move

Versions = tuple[type[Policy], type[Policy]]

_MOST_STEPS = 200
"""The steps after which even an action that is not paused is left unfinished."""

_MOST_SURCHARGE = 20_000


class Difference(IntEnum):
    """How far apart the versions are after an action."""

    NONE = 0
    INTERNAL = 1
    """In the state or in inner steps only."""
    VISIBLE = 2


class Side(NamedTuple):
    """What one version made of a move."""

    state: Any
    steps: tuple[AnyStep, ...] = ()
    stop: Crash | Judgement | None = None
    """Why it cannot go on: it raised, or the action is not enabled."""


class Turn(NamedTuple):
    move: Move | None
    """None for the making of the first state."""
    sides: tuple[Side, Side]
    difference: Difference

    @property
    def is_last(self) -> bool:
        return any(side.stop is not None for side in self.sides)


class Subject(NamedTuple):
    """A model that both versions run."""

    model: type[AnyModel]
    harness: AnyHarness
    versions: Versions

    @property
    def name(self) -> str:
        """With its area, since two areas may each have a model of one name."""
        return f"{self.model.__module__.split('.')[2]}.{self.model.__name__}"


class Product:
    def __init__(self, subject: Subject, settings: Any) -> None:
        self.subject, self.settings = subject, settings
        self.models = [subject.model(each(), settings) for each in subject.versions]

    def start(self) -> Turn:
        first, second = (
            Side(None, stop=state) if isinstance(state, Crash | Judgement) else Side(state)
            for state in (attempt(model.initial) for model in self.models)
        )
        is_ruled_out = Judgement.UNMET in (first.stop, second.stop)
        return Turn(
            None,
            (first, second),
            Difference.NONE if is_ruled_out else self._difference(first, second),
        )

    def after(self, turn: Turn, move: Move) -> Turn:
        pairs = zip(self.models, turn.sides, strict=True)
        first, second = (self._side(model, side.state, move) for model, side in pairs)
        return Turn(move, (first, second), self._difference(first, second))

    def play(self, moves: Iterable[Move]) -> "ProductRun":
        """The run as far as its first greatest difference."""
        turns = [self.start()]
        for move in moves:
            if turns[-1].is_last or turns[-1].difference is Difference.VISIBLE:
                break
            turns.append(self.after(turns[-1], move))
        return ProductRun.of(self, turns)

    def _side(self, model: AnyModel, state: Any, move: Move) -> Side:
        steps: list[AnyStep] = []
        if self.subject.harness.surcharge(model, move.action) > _MOST_SURCHARGE:
            return Side(state, stop=Judgement.UNMET)
        while not steps or (len(steps) < (move.pause_after or _MOST_STEPS) and model.busy(state)):
            step = take(model, state, RESUME if steps else move.action)
            if step is None or isinstance(step, Crash):
                return Side(state, tuple(steps), step or Judgement.UNMET)
            steps.append(step)
            state = step.after
        return Side(state, tuple(steps))

    def _difference(self, first: Side, second: Side) -> Difference:
        if isinstance(first.stop, Crash) or isinstance(second.stop, Crash):
            return Difference.NONE if are_alike(first.stop, second.stop) else Difference.VISIBLE
        if first.stop is second.stop and first.state == second.state:
            if _events(first) == _events(second):
                return Difference.NONE
        elif first.stop is second.stop is Judgement.UNMET:
            return Difference.NONE
        if first.stop is second.stop is None and self._look_different(first, second):
            return Difference.VISIBLE
        return Difference.INTERNAL if _have_one_type(first.state, second.state) else Difference.NONE

    def _look_different(self, first: Side, second: Side) -> bool:
        pairs = list(zip(self.models, (first, second), strict=True))
        one, other = (
            [each for step in side.steps for each in self.subject.harness.seen(step)]
            for _, side in pairs
        )
        if any(model.busy(side.state) for model, side in pairs):
            # A version may take more steps for the same work, so it may yet catch up.
            return any(a != b for a, b in zip(one, other, strict=False))
        return one != other


class ProductRun(NamedTuple):
    product: Product
    turns: Sequence[Turn]

    @staticmethod
    def of(product: Product, turns: Sequence[Turn]) -> "ProductRun":
        differences = [turn.difference for turn in turns]
        return ProductRun(product, turns[: differences.index(max(differences)) + 1])

    @property
    def difference(self) -> Difference:
        return self.turns[-1].difference

    @property
    def moves(self) -> tuple[Move, ...]:
        return tuple(turn.move for turn in self.turns if turn.move is not None)


def best(*runs: ProductRun | None) -> ProductRun | None:
    """The shortest of those with the greatest difference. The earlier one wins a tie."""
    differing = (run for run in runs if run is not None and run.difference)
    return min(differing, key=lambda run: (-run.difference, len(run.turns)), default=None)


def are_alike(first: Any, second: Any) -> bool:
    """Two exceptions are alike if they are of one class."""
    if isinstance(first, Crash) and isinstance(second, Crash):
        one, other = (each.description.split()[0].rstrip(":") for each in (first, second))
        return one == other
    return bool(first == second)


def _events(side: Side) -> list[tuple[type, Any]]:
    return [(type(event), event) for step in side.steps for event in step.events]


def _have_one_type(first: Any, second: Any) -> bool:
    return all(
        getattr(one, "_fields", None) == getattr(other, "_fields", None)
        for one, other in _tuples(first, second)
    )


def _tuples(first: Any, second: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(first, tuple) and isinstance(second, tuple):
        yield first, second
        for pair in zip(first, second, strict=False):
            yield from _tuples(*pair)
