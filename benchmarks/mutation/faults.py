"""Broken policies and machines that are written out, for claims that no mutant breaks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest.mock import patch

from .swap import forget_decisions


class Fault(NamedTuple):
    owner: Any
    """A class or a module."""
    member: str
    version: str
    function: Callable[..., Any]

    @contextmanager
    def applied(self) -> Iterator[None]:
        real = getattr(self.owner, self.member)

        def broken(*arguments: Any, **keywords: Any) -> Any:
            return self.function(real, *arguments, **keywords)

        forget_decisions()
        try:
            with patch.object(self.owner, self.member, broken):
                yield
        finally:
            forget_decisions()


def replaces(owner: Any, member: str, version: str) -> Callable[[Callable[..., Any]], Fault]:
    """Put `function(real, *arguments)` in the place of a member, to break claims on a version."""
    return lambda function: Fault(owner, member, version, function)
