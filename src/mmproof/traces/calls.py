"""What a function claim asks of its policy, and the answers that it gets."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from mmproof.traces.judge import Crash, attempt
from mmproof.traces.trace import Trace


class Call(NamedTuple):
    name: str
    arguments: dict[str, Any]
    result: Any
    """A `Crash` if the call raised."""


def calls_of(trace: Trace) -> list[Call]:
    """The claim's own calls, in order, without those that the policy makes to itself."""
    calls: list[Call] = []
    # The policy that answers is a second instance, so its inner calls go unrecorded.
    watched, answering = trace.policy(), trace.policy()
    for name, _ in inspect.getmembers(trace.policy, inspect.isroutine):
        if not name.startswith("__"):
            vars(watched)[name] = _recording(name, getattr(answering, name), calls)
    attempt(trace.claim.function, watched, *trace.arguments)
    return calls


def _recording(name: str, method: Callable[..., Any], calls: list[Call]) -> Callable[..., Any]:
    def record(*positional: Any, **named: Any) -> Any:
        arguments = inspect.signature(method).bind(*positional, **named).arguments
        try:
            result = method(*positional, **named)
        except Exception as error:
            calls.append(Call(name, arguments, Crash(type(error).__name__)))
            raise
        calls.append(Call(name, arguments, result))
        return result

    return record
