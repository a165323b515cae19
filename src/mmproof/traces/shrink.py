"""Making a counterexample as small as greedy search can: fewer moves, then smaller numbers."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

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
from mmproof.claims.model import Action
from mmproof.traces.limits import is_within_limits
from mmproof.traces.replay import Ending, Replay, replay
from mmproof.traces.trace import MAX_STEPS, Move, Trace

_STEP_BUDGET = 40_000
"""Shrinking stops once its replays add up to this many steps. A clock would not be repeatable."""


def shrink(trace: Trace, catalog: Catalog | None = None) -> Trace | None:
    """A smaller trace that fails as this one does, or None if this one does not fail."""
    played = replay(trace)
    if played.ending is not Ending.FAILS:
        return None
    shrinker = _Shrinker(played, catalog or built_in())
    while True:
        before = shrinker.best
        shrinker.drop_moves()
        shrinker.drop_pauses()
        shrinker.lower_numbers()
        if shrinker.best == before:
            return shrinker.best


class _Shrinker:
    def __init__(self, played: Replay, catalog: Catalog) -> None:
        model = played.trace.claim.model
        self._budget = _STEP_BUDGET // (catalog.harness(model).step_weight if model else 1)
        self._crashed, self._catalog = played.crashed, catalog
        self._adopt(played)

    def _adopt(self, played: Replay) -> None:
        self.best = _trimmed(played, self._catalog)
        self._steps = sum(map(len, played.steps))

    def _accepts(self, candidate: Trace) -> bool:
        if self._budget <= 0:
            return False
        played = replay(candidate, max_steps=min(MAX_STEPS, 2 * self._steps + 50))
        self._budget -= 1 + sum(map(len, played.steps))
        if played.ending is not Ending.FAILS or played.crashed != self._crashed:
            return False
        self._adopt(played)
        return True

    def drop_moves(self) -> None:
        for length in (8, 4, 3, 2, 1):
            for start in reversed(range(len(self.best.moves))):
                if start + length <= len(self.best.moves):
                    self._accepts(_without(self.best, start, start + length))

    def drop_pauses(self) -> None:
        for index in reversed(range(len(self.best.moves) - 1)):
            moves = self.best.moves
            if index < len(moves) - 1 and moves[index].pause_after is not None:
                whole = (*moves[:index], Move(moves[index].action), *moves[index + 1 :])
                self._accepts(replace(self.best, moves=whole))

    def lower_numbers(self) -> None:
        """Lower each number alone, then together with those that it may be tied to."""
        count = len(_numbers(self.best))
        for index in range(count):
            self._lower(lambda values, index=index: [index])
            self._lower(lambda values, i=index: [j for j, v in enumerate(values) if v == values[i]])
            self._lower(lambda values, i=index: [j for j, v in enumerate(values) if v >= values[i]])
        numbers = enumerate(_numbers(self.best))
        movable = [place for place, (value, scalar) in numbers if value > _simplest(scalar)]
        for pair in combinations(movable, 2):
            self._lower(lambda values, pair=pair: list(pair))

    def _lower(self, choose: Callable[..., list[int]]) -> None:
        """Take as much as possible, the same from each, off the numbers at the chosen places."""
        if self._budget <= 0:
            return
        base, numbers = self.best, _numbers(self.best)
        values = [value for value, _ in numbers]
        try:
            places = choose(values)
            room = min(values[place] - _simplest(numbers[place][1]) for place in places)
        except IndexError:  # The trace has become shorter since the places were counted.
            return

        def accepts(cut: int) -> bool:
            lowered = (value - cut * (place in places) for place, value in enumerate(values))
            return self._accepts(_with_numbers(base, lowered))

        _largest_cut(room, accepts)


def _largest_cut(room: int, accepts: Callable[[int], bool]) -> None:
    # Failures are often not monotonic in a number, so the smallest values are tried one by one.
    if any(accepts(cut) for cut in range(room, max(room - 3, 0), -1)) or room <= 3:
        return
    taken = next((cut for cut in (room // 2, 1) if accepts(cut)), 0)
    refused = room - 2
    while taken and refused - taken > 1:
        middle = (taken + refused) // 2
        taken, refused = (middle, refused) if accepts(middle) else (taken, middle)


def _simplest(scalar: Scalar) -> int:
    return min(max(scalar.low, 0), scalar.high)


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


def _without(trace: Trace, start: int, end: int) -> Trace:
    loop = trace.loop
    if loop is not None and start < loop:
        loop -= min(end, loop) - start
    return replace(trace, moves=trace.moves[:start] + trace.moves[end:], loop=loop)


def _flat(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for member in value:
            yield from _flat(member)
    else:
        yield int(value)


def _scalars(domain: Domain) -> Iterator[Scalar]:
    if isinstance(domain, Scalar):
        yield domain
    elif isinstance(domain, Record):
        for _, field in domain.fields:
            yield from _scalars(field)


def _groups(trace: Trace) -> list[tuple[tuple[Parameter, ...], tuple[Any, ...]]]:
    """The trace's values with their parameters: arguments or settings first, then each move's."""
    model = trace.claim.model
    if model is None:
        return [(arguments_of(trace.claim.function), trace.arguments)]
    actions = [(actions_of(model)[move.action.name], move.action.arguments) for move in trace.moves]
    return [(settings_of(model), trace.settings), *actions]


def _numbers(trace: Trace) -> list[tuple[int, Scalar]]:
    return [
        pair
        for parameters, values in _groups(trace)
        for parameter, value in zip(parameters, values, strict=True)
        for pair in zip(_flat(value), _scalars(parameter.domain), strict=True)
    ]


def _with_numbers(trace: Trace, numbers: Iterator[int]) -> Trace:
    first, *rest = (
        tuple(build(parameter.domain, lambda _: next(numbers)) for parameter in parameters)
        for parameters, _ in _groups(trace)
    )
    if trace.claim.model is None:
        return replace(trace, arguments=first)
    moves = (
        Move(Action(move.action.name, arguments), move.pause_after)
        for move, arguments in zip(trace.moves, rest, strict=True)
    )
    return replace(trace, settings=trace.claim.model.settings_type(*first), moves=tuple(moves))
