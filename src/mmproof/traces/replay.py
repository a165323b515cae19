"""Replaying a trace on the plain Python. No engine's counterexample is believed without it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from mmproof.claims.language import Claim, Expected, Kind
from mmproof.claims.model import RESUME, Action, AnyModel, AnyStep
from mmproof.policies.base import Policy
from mmproof.traces.judge import Crash, Judgement, attempt, judgement_of, take, waiters
from mmproof.traces.trace import MAX_STEPS, Move, Trace


class Ending(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    INVALID = "does not apply"
    """The trace is no case of the claim: an assumption is unmet or an action is not enabled."""


@dataclass
class Replay:
    trace: Trace
    ending: Ending = Ending.HOLDS
    reason: str = ""
    """Why it ended so, where there is more to say than that the promise broke or held."""
    model: AnyModel | None = None
    steps: list[list[AnyStep]] = field(default_factory=list)
    """The steps of each move that was begun. Replay stops at the step that breaks the promise."""
    crashed: bool = False
    """Whether it is an exception that breaks the promise."""
    looped: bool = False
    """Whether the trace's loop came back to the state that it left."""

    @property
    def as_expected(self) -> bool:
        wanted = Ending.FAILS if self.trace.expected is Expected.FAILS else Ending.HOLDS
        return self.ending is wanted


class _Ended(Exception):
    def __init__(self, ending: Ending, reason: str = "", crashed: bool = False) -> None:
        self.ending, self.reason, self.crashed = ending, reason, crashed


def replay(trace: Trace, max_steps: int = MAX_STEPS) -> Replay:
    played = Replay(trace)
    try:
        if trace.claim.model is None:
            if _judged(trace.claim.function, trace.policy(), *trace.arguments) is Judgement.UNMET:
                raise _Ended(Ending.INVALID, "the arguments do not meet the claim's assumptions")
        else:
            played.model = trace.claim.model(trace.policy(), trace.settings)
            _run(played, played.model, max_steps)
    except _Ended as end:
        played.ending, played.reason, played.crashed = end.ending, end.reason, end.crashed
    return played


def _uncrashed(result: Any) -> Any:
    if isinstance(result, Crash):
        raise _Ended(Ending.FAILS, f"raised {result.description}", crashed=True)
    return result


def _judged(function: Callable[..., Any], *arguments: Any) -> Judgement:
    judgement = judgement_of(function, _uncrashed(attempt(function, *arguments)))
    if judgement is Judgement.BROKEN:
        raise _Ended(Ending.FAILS)
    return judgement


def _run(played: Replay, model: AnyModel, max_steps: int) -> None:
    claim = played.trace.claim
    state = _uncrashed(attempt(model.initial))
    if state is Judgement.UNMET:
        raise _Ended(Ending.INVALID, "the settings do not meet the claim's assumptions")
    is_tested = False
    for move in played.trace.moves:
        played.steps.append([])
        for step in _steps_of(model, state, move):
            played.steps[-1].append(step)
            state = step.after
            if claim.kind is Kind.ALWAYS:
                is_tested |= _judged(claim.function, model.policy, step) is Judgement.HOLDS
            else:
                waiting(claim, model, step, strict=True)
            max_steps -= 1
            if max_steps < 0:
                raise _Ended(Ending.INVALID, "the run takes too many steps")
    if claim.kind is Kind.EVENTUALLY:
        raise _judge_loop(played, model)
    if not is_tested:
        raise _Ended(Ending.INVALID, "no step meets the claim's assumptions")


def _steps_of(model: AnyModel, state: Any, move: Move) -> Iterator[AnyStep]:
    action, count = move.action, 0
    while True:
        step = _uncrashed(take(model, state, action))
        if step is None:
            raise _Ended(Ending.INVALID, f"{action.name} is not possible at this point")
        yield step
        state, action, count = step.after, RESUME, count + 1
        if count == move.pause_after or not model.busy(state):
            return


def waiting(claim: Claim, model: AnyModel, step: AnyStep, strict: bool = False) -> set[Any] | None:
    """What a liveness claim says is waiting throughout a step; None if the claim crashes."""
    result = waiters(claim.function, model.policy, step)
    if strict:
        _uncrashed(result)
    return None if isinstance(result, Crash) else result


def _judge_loop(played: Replay, model: AnyModel) -> _Ended:
    claim, loop = played.trace.claim, played.trace.loop
    if loop is None:
        return _Ended(Ending.HOLDS, "the run has no loop, so nothing waits for ever")
    cycle = [step for steps in played.steps[loop:] for step in steps]
    played.looped = bool(cycle) and cycle[0].before == cycle[-1].after
    if not played.looped:
        return _Ended(Ending.HOLDS, "the loop does not come back to the state that it left")
    if not all(any(recurs(step) for step in cycle) for recurs in claim.fair):
        return _Ended(Ending.HOLDS, "the loop is not fair")
    stuck = set.intersection(*(waiting(claim, model, step) or set() for step in cycle))
    if not stuck:
        return _Ended(Ending.HOLDS, "nothing waits throughout the loop")
    return _Ended(Ending.FAILS, f"waiting for ever: {', '.join(sorted(map(_waiter, stuck)))}")


def trace_of_run(
    claim: Claim,
    policy: type[Policy],
    settings: Any,
    actions: Sequence[Action],
    loop: int | None = None,
) -> Trace:
    """The trace of a run that is given step by step. `loop` is an index into `actions`."""
    moves: list[Move] = []
    trace = Trace(claim, policy, settings=settings)
    for index, action in enumerate(actions):
        if action == RESUME and moves and index != loop:
            moves[-1] = Move(moves[-1].action, (moves[-1].pause_after or 0) + 1)
            continue
        if index == loop:
            trace = replace(trace, loop=len(moves))
        moves.append(Move(action, pause_after=1))
    return replace(trace, moves=tuple(moves))


def _waiter(waiter: object) -> str:
    fields: dict[str, object] = getattr(waiter, "_asdict", dict)()
    return " ".join(f"{name} {value}" for name, value in fields.items()) or str(waiter)
