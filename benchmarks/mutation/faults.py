"""Broken policies and machines that are written out, for claims that no mutant breaks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest.mock import patch

from mmproof.machine.lru import choice

from .swap import forget_decisions


class Fault(NamedTuple):
    owner: Any
    """A class or a module."""
    member: str
    version: str
    broken: Any
    """What takes the member's place."""

    @contextmanager
    def applied(self) -> Iterator[None]:
        forget_decisions()
        try:
            with patch.object(self.owner, self.member, self.broken):
                yield
        finally:
            forget_decisions()


def replaces(policy: type, method: str, version: str) -> Callable[[Callable[..., Any]], Fault]:
    """Put `function(real, *arguments)` in the place of a method, to break claims on a version."""
    real = getattr(policy, method)
    return lambda function: Fault(
        policy, method, version, lambda *given, **named: function(real, *given, **named)
    )


def replaces_lists(version: str) -> Callable[[type], Fault]:
    """Give every new kernel a subclass of its lists. A compiled class cannot itself be changed."""
    return lambda lists: Fault(choice, lists.__base__.__name__, version, lists)
