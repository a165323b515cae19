"""Shrinking what a claim or a model is given."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from typing_extensions import override

from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.domains import (
    Domain,
    Parameter,
    Record,
    Scalar,
    actions_of,
    arguments_of,
    build,
    settings_of,
)
from mmproof.claims.model import Action, AnyModel
from mmproof.traces.limits import is_within_limits
from mmproof.traces.replay import Ending, Replay, replay
from mmproof.traces.shrinker import Number, Shrinker
from mmproof.traces.trace import MAX_STEPS, Move, Trace

_STEP_BUDGET = 40_000
"""Shrinking stops once its replays add up to this many steps."""


class Inputs(NamedTuple):
    values: tuple[Any, ...]
    """A function's arguments, or a model's settings."""
    moves: tuple[Move, ...]
    loop: int | None = None


def shrink(trace: Trace, catalog: Catalog | None = None) -> Trace | None:
    """A smaller trace that fails as this one does, or None if this one does not fail."""
    played = replay(trace)
    if played.ending is not Ending.FAILS:
        return None
    shrinker = _TraceShrinker(played, catalog or built_in())
    shrinker.run()
    return shrinker.trace


class InputShrinker(Shrinker[Inputs]):
    def __init__(
        self,
        inputs: Inputs,
        budget: int,
        parameters: tuple[Parameter, ...],
        model: type[AnyModel] | None,
    ) -> None:
        super().__init__(inputs, budget)
        self._parameters, self._actions = parameters, actions_of(model) if model else {}

    @override
    def length(self, example: Inputs) -> int:
        return len(example.moves)

    @override
    def without(self, example: Inputs, start: int, end: int) -> Inputs:
        values, moves, loop = example
        if loop is not None and start < loop:
            loop -= min(end, loop) - start
        return Inputs(values, moves[:start] + moves[end:], loop)

    @override
    def plainer(self, example: Inputs, index: int) -> Inputs | None:
        moves = list(example.moves)
        if moves[index].pause_after is None:
            return None
        moves[index] = Move(moves[index].action)
        return example._replace(moves=tuple(moves))

    @override
    def numbers(self, example: Inputs) -> list[Number]:
        groups = [(self._parameters, example.values)]
        groups += [(self._actions[it.action.name], it.action.arguments) for it in example.moves]
        return [
            number
            for parameters, values in groups
            for parameter, value in zip(parameters, values, strict=True)
            for number in _numbers(parameter.domain, value)
        ]

    @override
    def with_numbers(self, example: Inputs, numbers: Iterator[int]) -> Inputs:
        def take(parameters: tuple[Parameter, ...]) -> tuple[Any, ...]:
            return tuple(build(each.domain, lambda _: next(numbers)) for each in parameters)

        values = take(self._parameters)
        moves = (
            Move(Action(action.name, take(self._actions[action.name])), pause_after)
            for action, pause_after in example.moves
        )
        return Inputs(values, tuple(moves), example.loop)


def _numbers(domain: Domain, value: Any) -> Iterator[Number]:
    if isinstance(domain, Scalar):
        yield Number(int(value), simplest=min(max(domain.low, 0), domain.high))
    elif isinstance(domain, Record):
        for (_, field), member in zip(domain.fields, value, strict=True):
            yield from _numbers(field, member)


class _TraceShrinker(InputShrinker):
    def __init__(self, played: Replay, catalog: Catalog) -> None:
        claim, model = played.trace.claim, played.trace.claim.model
        self._crashed, self._catalog = played.crashed, catalog
        budget = _STEP_BUDGET // (catalog.harness(model).step_weight if model else 1)
        parameters = settings_of(model) if model else arguments_of(claim.function)
        super().__init__(self._adopt(played), budget, parameters, model)

    def _adopt(self, played: Replay) -> Inputs:
        self.trace = trace = _trimmed(played, self._catalog)
        self._steps = sum(map(len, played.steps))
        values = trace.settings if trace.claim.model else trace.arguments
        return Inputs(values, trace.moves, trace.loop)

    @override
    def plainer(self, example: Inputs, index: int) -> Inputs | None:
        """Whether the last move needs its pause is for `_trimmed` to say."""
        return super().plainer(example, index) if index < len(example.moves) - 1 else None

    @override
    def retry(self, candidate: Inputs) -> Inputs | None:
        values, moves, loop = candidate
        if model := self.trace.claim.model:
            settings = model.settings_type(*values)
            trace = replace(self.trace, settings=settings, moves=moves, loop=loop)
        else:
            trace = replace(self.trace, arguments=values)
        played = replay(trace, max_steps=min(MAX_STEPS, 2 * self._steps + 50))
        self.budget -= 1 + sum(map(len, played.steps))
        if played.ending is not Ending.FAILS or played.crashed != self._crashed:
            return None
        return self._adopt(played)


def _trimmed(played: Replay, catalog: Catalog) -> Trace:
    """Without the moves after the failure, and with no more pauses than it needs."""
    trace, model = played.trace, played.model
    if model is None:
        return trace
    # A step that raises is not among those that were taken, but it must still be reached.
    lengths = [len(steps) for steps in played.steps]
    if lengths:
        lengths[-1] += played.crashed
    pinned = [Move(move.action, length) for move, length in zip(trace.moves, lengths, strict=False)]
    needed = [
        move if not steps or model.busy(steps[-1].after) else Move(move.action)
        for move, steps in zip(pinned, played.steps, strict=True)
    ]
    loop = None if played.crashed else trace.loop
    open_ended = [*needed[:-1], Move(needed[-1].action)] if needed and loop is None else needed
    # A huge request is within the limits only if a pause says how little of it is run.
    forms = [replace(trace, moves=tuple(each), loop=loop) for each in (open_ended, needed, pinned)]
    return next((form for form in forms if is_within_limits(form, catalog)), forms[-1])
