"""Making a run shorter and its numbers smaller. Each candidate is played from the start."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from mmproof.claims.domains import Parameter, Scalar, actions_of, settings_of
from mmproof.engines.diff.twins import WHOLE, Move, Run, Twins

_BUDGET = 15_000
"""In steps."""

_FEW = 4


def shrink(run: Run) -> Run:
    subject = run.twins.subject
    budget, place, has_changed = _BUDGET // subject.harness.step_weight, 0, False
    while budget > 0:
        candidate = next(islice(_candidates(run), place, None), None)
        if candidate is None:
            if not has_changed:
                break
            place, has_changed = 0, False
            continue
        settings, moves = candidate
        played = Twins(subject, settings).play(moves)
        budget -= 1 + max(len(moves), sum(len(turn.sides[0].steps) for turn in played.turns))
        if played.gap >= run.gap:
            run, has_changed = played, True
        else:
            place += 1
    return run


def _candidates(run: Run) -> Iterator[tuple[Any, list[Move]]]:
    model, settings, moves = run.twins.subject.model, run.twins.settings, run.moves
    for size in dict.fromkeys((len(moves) // 2, len(moves) // 4, 2, 1)):
        for start in range(0, len(moves) - size, max(size // 2, 1)) if size else ():
            yield settings, moves[:start] + moves[start + size :]
    for place, move in enumerate(moves):
        simpler = [] if move.steps == WHOLE else [Move(move.action)]
        for values in _lowered(actions_of(model)[move.action.name], move.action.arguments):
            simpler.append(move._replace(action=move.action._replace(arguments=values)))
        yield from ((settings, [*moves[:place], each, *moves[place + 1 :]]) for each in simpler)
    for values in _lowered(settings_of(model), settings):
        yield model.settings_type(*values), moves


def _lowered(parameters: Sequence[Parameter], values: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    for place, (parameter, value) in enumerate(zip(parameters, values, strict=True)):
        if isinstance(domain := parameter.domain, Scalar):
            span = value - domain.low
            offsets = {*range(_FEW), 16, 64, 1024, span // 2, span - span // 8, span - 1}
            for offset in sorted(each for each in offsets if 0 <= each < span):
                yield (*values[:place], domain.kind(domain.low + offset), *values[place + 1 :])
