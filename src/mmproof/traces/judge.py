"""Running plain Python under a claim: the one place that says what counts as a failure."""

import traceback
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from mmproof.claims.language import Unmet
from mmproof.claims.model import Action, AnyModel, AnyStep


class Judgement(Enum):
    HOLDS = auto()
    BROKEN = auto()
    UNMET = auto()
    """The claim's assumptions do not hold here, so it says nothing."""


class Crash(NamedTuple):
    """An exception from the policy, the model or the claim. It breaks every promise."""

    description: str


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """What the function returns, a `Crash` if it raises, or `UNMET` if an assumption fails."""
    try:
        return function(*arguments)
    except Unmet:
        return Judgement.UNMET
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        return Crash(f"{cause} at {Path(frame.filename).name}:{frame.lineno}")


def judgement_of(result: Any) -> Judgement:
    """The meaning of what `attempt` returned for a claim's function."""
    if result is Judgement.UNMET:
        return Judgement.UNMET
    return Judgement.HOLDS if result and not isinstance(result, Crash) else Judgement.BROKEN


def judge(function: Callable[..., Any], *arguments: Any) -> Judgement:
    return judgement_of(attempt(function, *arguments))


def take(model: AnyModel, state: Any, action: Action) -> AnyStep | Crash | None:
    """The step that an action makes, or None if it is not enabled."""
    result = attempt(model.step, state, action)
    return None if result is Judgement.UNMET else result
