"""Running plain Python under a claim: the one place that says what counts as a failure."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum, auto
from functools import cache
from pathlib import Path
from types import CodeType, GeneratorType, NoneType
from typing import Any, NamedTuple

from mmproof.claims.language import Unmet
from mmproof.claims.model import Action, AnyModel, AnyStep
from mmproof.claims.reach import code_of, is_shipped
from mmproof.ctree.lines import first_in_tree
from mmproof.errors import ClaimError, claim_error
from mmproof.policies.base import Policy

_ADVICE: dict[type, str] = {
    NoneType: "; is a `return` missing?",
    GeneratorType: "; is all() missing?",
    list: "; is all() missing?",
    tuple: "; is there a stray comma?",
    int: "; compare it with 0",
}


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
    except Unmet as error:
        return _assumed_by_policy(error) or Judgement.UNMET
    except ClaimError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        if place := first_in_tree(reversed(list(traceback.walk_tb(error.__traceback__)))):
            return Crash(f"{cause.removeprefix('ValueError: ')} at {place}")
        return Crash(f"{cause} at {Path(frame.filename).name}:{frame.lineno}")


def _assumed_by_policy(error: Unmet) -> Crash | None:
    """A policy that could assume would excuse itself from the inputs that it gets wrong."""
    for frame, line in traceback.walk_tb(error.__traceback__):
        is_users = not frame.f_globals.get("__name__", "").startswith("mmproof.")
        if is_users and _is_of_policy(frame.f_code):
            place = f"{Path(frame.f_code.co_filename).name}:{line}"
            return Crash(f"Unmet: a policy calls assume, as only claims and models may, at {place}")
    return None


@cache
def _is_of_policy(code: CodeType) -> bool:
    policies = [Policy]
    for each in policies:
        policies += each.__subclasses__()
    return any(code in code_of(each) for each in policies if not is_shipped(each))


def require_boolean(function: Callable[..., Any], kind: type) -> None:
    """Refuse a claim or a lemma whose result is of this type, unless that is `bool`.

    Python would take a generator or a tuple for true, whatever is in it. mmproof's own claims are
    type-checked, but may hand on the answer of a user's policy, which can be a number as in C.
    """
    if kind is bool or (is_shipped(function) and issubclass(kind, int | NoneType)):
        return
    advice = _ADVICE.get(kind, "")
    raise claim_error(function, f"returns {_in_words(kind)}, and not True or False{advice}")


def _in_words(kind: type) -> str:
    return "None" if kind is NoneType else f"a value of type {kind.__name__}"


def judgement_of(function: Callable[..., Any], result: Any) -> Judgement:
    """The meaning of what `attempt` returned for a claim's function."""
    if result is Judgement.UNMET:
        return Judgement.UNMET
    if isinstance(result, Crash):
        return Judgement.BROKEN
    require_boolean(function, type(result))
    return Judgement.HOLDS if result else Judgement.BROKEN


def judge(function: Callable[..., Any], *arguments: Any) -> Judgement:
    return judgement_of(function, attempt(function, *arguments))


def waiters(function: Callable[..., Any], *arguments: Any) -> set[Any] | Crash:
    """What the function of a liveness claim says is waiting."""
    result = attempt(function, *arguments)
    if isinstance(result, Iterator):
        result = attempt(list, result)
    if result is Judgement.UNMET:
        return set()
    if isinstance(result, Crash):
        return result
    if not isinstance(result, str | bytes):
        with suppress(TypeError):
            return set(result)
    wanted = "a collection of waiters, such as a tuple of pages"
    raise claim_error(function, f"returns {_in_words(type(result))}, and not {wanted}")


def take(model: AnyModel, state: Any, action: Action) -> AnyStep | Crash | None:
    """The step that an action makes, or None if it is not enabled."""
    result = attempt(model.step, state, action)
    return None if result is Judgement.UNMET else result
