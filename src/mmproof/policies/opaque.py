"""Functions that the solver does not look inside."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_OPAQUE: set[int] = set()


def opaque(function: Function) -> Function:
    """Let a proof take the function to return any value of its annotated type.

    It may then be written in free Python, with loops of any length. A proof must show that each
    call keeps to the annotated ranges; a bare `int` is any integer. That the function is then
    pure, ends, raises nothing and keeps to its type is trusted, so it must be mmproof's own.
    """
    if not function.__module__.startswith("mmproof."):
        raise TypeError("only mmproof's own functions can be opaque")
    _OPAQUE.add(id(function))
    return function


def is_opaque(value: object) -> bool:
    return id(value) in _OPAQUE
