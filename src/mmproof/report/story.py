"""A replayed trace as lines to read, with the dull stretches folded. The harness has the words."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from mmproof.claims.domains import Parameter, actions_of, arguments_of
from mmproof.claims.harness import AnyHarness
from mmproof.claims.model import AnyModel, AnyStep
from mmproof.claims.picture import Picture, Row
from mmproof.ctree.lines import deciding_lines
from mmproof.traces.calls import calls_of
from mmproof.traces.judge import Crash, attempt
from mmproof.traces.replay import Ending, Replay

_KEPT_STEPS = 5
"""How many eventful steps are shown at each end of a very long action."""

_KEPT_MOVES = 2
"""How many are shown at each end of a run of uneventful actions of one kind."""


class Line(NamedTuple):
    text: str
    style: str = ""
    label: str = ""
    """What stands in the margin: the number of an action."""
    row: Row | None = None
    """The same as cells, if the harness told it so."""


class Drawn(NamedTuple):
    picture: Picture
    step: AnyStep
    """The step after which it was drawn."""


Passage = Line | Drawn


def spelled(value: Any) -> str:
    """A value as it is written in a trace."""
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        if hasattr(value, "_fields"):
            return f"{type(value).__name__}({_listed(zip(value._fields, value, strict=True))})"
        return f"[{', '.join(map(spelled, value))}]"
    return repr(value)


def _listed(pairs: Iterable[tuple[str, Any]]) -> str:
    return ", ".join(f"{name}={spelled(value)}" for name, value in pairs)


def assignments(parameters: Sequence[Parameter], values: Sequence[Any]) -> str:
    return _listed(zip((each.name for each in parameters), values, strict=True))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tell_calls(played: Replay) -> Iterator[Passage]:
    """The story of a function claim."""
    trace = played.trace
    arguments = assignments(arguments_of(trace.claim.function), trace.arguments)
    yield Line(f"with {arguments or 'no arguments'}", "bold")
    policy: Any = trace.policy()
    if trace.claim.compares:
        for side in (policy.model, policy):
            result = attempt(trace.claim.compares, side, *trace.arguments)
            answer = f"raises {result[0]}" if isinstance(result, Crash) else spelled(result)
            yield Line(f"  {side.name}: {answer}")
    else:
        for name, given, result in calls_of(trace):
            answer = f"raises {result[0]}" if isinstance(result, Crash) else f"= {spelled(result)}"
            yield Line(f"  {name}({_listed(given.items())}) {answer}")
    yield from _in_c(policy, trace.claim.function, policy, *trace.arguments)
    yield from _ending(played)


def _in_c(policy: Any, function: Callable[..., Any], *arguments: Any) -> Iterator[Line]:
    """For a tree, the call is made once more, to see which lines of its C decide."""
    if getattr(policy, "c_lines", ()):
        yield from (
            Line(f"    {it}", "dim")
            for it in deciding_lines(partial(attempt, function, *arguments))
        )


def _ending(played: Replay) -> Iterator[Line]:
    if played.ending is Ending.FAILS:
        where = "in this loop" if played.trace.loop is not None and not played.crashed else "here"
        yield Line(f"the promise breaks {where}: {played.reason}".removesuffix(": "), "red", "!!")
    elif played.reason:
        yield Line(played.reason, "yellow", "--")


class RunStory:
    """The story of a claim about a model. With `full`, nothing is folded."""

    def __init__(self, played: Replay, model: AnyModel, harness: AnyHarness, full: bool) -> None:
        self._played, self._model, self._harness, self._full = played, model, harness, full
        self._words = [
            [self._ask(harness.narrate, step) for step in steps] for steps in played.steps
        ]

    def tell(self) -> Iterator[Passage]:
        loop = self._played.trace.loop
        for _, group in groupby(range(len(self._words)), self._kind_of):
            first, *others = group
            if first == loop:
                yield Line("the loop begins", "cyan", "->")
            yield from self._quiet_moves([first, *others]) if others else self._move(first)
        if loop is not None and self._played.looped:
            yield Line(f"back to the state before action {loop + 1}, and so for ever", "cyan", "<-")
        yield from _ending(self._played)

    def _kind_of(self, index: int) -> object:
        """Neighbours with the same answer are told together."""
        move, loop = self._played.trace.moves[index], self._played.trace.loop
        is_last = index == len(self._words) - 1
        if self._full or is_last or any(self._words[index]) or self._is_paused(index):
            return index
        return move.action.name, loop is not None and index >= loop

    def _is_paused(self, index: int) -> bool:
        steps, move = self._played.steps[index], self._played.trace.moves[index]
        return len(steps) == move.pause_after and self._model.busy(steps[-1].after)

    def _quiet_moves(self, indices: list[int]) -> Iterator[Passage]:
        if len(indices) <= 2 * _KEPT_MOVES + 1:
            yield from map(self._heading, indices)
        else:
            yield from map(self._heading, indices[:_KEPT_MOVES])
            name = self._played.trace.moves[indices[0]].action.name
            yield Line(f"... {name} {len(indices) - 2 * _KEPT_MOVES} more times, uneventful", "dim")
            yield from map(self._heading, indices[-_KEPT_MOVES:])
        yield self._picture(self._played.steps[indices[-1]][-1])

    def _heading(self, index: int) -> Line:
        name, arguments = self._played.trace.moves[index].action
        given = assignments(actions_of(type(self._model))[name], arguments)
        return Line(f"{name}({given})", "bold", str(index + 1))

    def _move(self, index: int) -> Iterator[Passage]:
        yield self._heading(index)
        steps, words = self._played.steps[index], self._words[index]
        told = 0
        for place in self._worth_showing(words):
            if place > told:
                what = "more step" if any(words[told:place]) else "uneventful step"
                yield Line(f"  ... {counted(place - told, what)}", "dim")
            for said in words[place]:
                yield Line(f"  {said}", row=said if isinstance(said, Row) else None)
            step = steps[place]
            yield from _in_c(self._model.policy, self._model.step, step.before, step.action)
            yield self._picture(step)
            told = place + 1
        if self._is_paused(index) and index < len(self._words) - 1:
            yield Line(f"  (paused after {counted(len(steps), 'step')})", "dim")

    def _worth_showing(self, words: list[Picture]) -> list[int]:
        """The eventful steps, and the last one: it leaves the state, or breaks the promise."""
        last = len(words) - 1
        places = [place for place, said in enumerate(words) if self._full or said or place == last]
        if self._full or len(places) <= 3 * _KEPT_STEPS:
            return places
        return places[:_KEPT_STEPS] + places[-_KEPT_STEPS:]

    def _picture(self, step: AnyStep) -> Drawn:
        return Drawn(self._ask(self._harness.draw, step), step)

    def _ask(self, method: Callable[..., Picture], step: AnyStep) -> Picture:
        # A harness may consult the policy, and a faulty policy is just what a trace is for.
        answer = attempt(method, self._model, step)
        if isinstance(answer, Crash):
            return [f"(cannot show this step: {answer.description})"]
        return answer if isinstance(answer, list) else []
