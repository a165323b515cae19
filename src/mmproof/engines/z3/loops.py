"""Loops whose length is not known. Each is unrolled, and a proof shows that it ends in time."""

import ast
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from types import FrameType, FunctionType, ModuleType
from typing import Any, NoReturn

from mmproof.engines.z3.arithmetic import ONE, maximum
from mmproof.engines.z3.branching import BOUND_THE_LOOP, Refused
from mmproof.engines.z3.value import Symbolic, integer, is_number, lift

MOST_LINES = 100_000


def any_range(*arguments: Any) -> Any:
    """The builtin `range`, whose arguments may be symbolic."""
    if Symbolic not in map(type, arguments) or not all(map(is_number, arguments)):
        return range(*arguments)
    if len(arguments) == 1:
        return _Range(0, arguments[0])
    return _Range(*arguments)


class _Range:
    """Forks before each round, so a loop that leaves early is unrolled no further."""

    def __init__(self, start: Any, stop: Any, step: Any = 1) -> None:
        if step == 0:
            raise ValueError("range() arg 3 must not be zero")
        # The distance and the stride often have narrow intervals, which end the unrolling early.
        self._start, self._sign = start, 1 if step > 0 else -1
        self._distance = stop - start if step > 0 else start - stop
        self._stride = lift(maximum(integer(self._sign * step), ONE))

    def __iter__(self) -> Iterator[Any]:
        covered = 0
        while covered < self._distance:
            yield self._start + self._sign * covered
            covered += self._stride

    def __reversed__(self) -> Iterator[Any]:
        return iter(list(iter(self))[::-1])

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return bool(self._distance > 0)

    def _refuse(self, *_: object) -> NoReturn:
        raise Refused(
            "a range with symbolic ends can only be looped over (write `tuple(range(n))`)"
        )

    __eq__ = __ne__ = __hash__ = __getitem__ = __getattr__ = __repr__ = __format__ = _refuse


@cache
def has_while(module: ModuleType) -> bool:
    nodes = ast.walk(ast.parse(inspect.getsource(module)))
    return any(isinstance(node, ast.While) for node in nodes)


def with_line_limit(function: FunctionType, /, *arguments: Any, **keywords: Any) -> Any:
    """Call a function, and refuse the path if its module runs too many lines.

    A `while` can spin without testing anything symbolic, as `while not x & 1: x >>= 1` does once
    x is known to be 0. The caller may rule that path out, so it must not hang the solver.
    """
    home, lines = function.__globals__, 0

    def count(frame: FrameType, event: str, _: object) -> Any:
        nonlocal lines
        if frame.f_globals is not home:
            return None
        lines += event == "line"
        if lines > MOST_LINES:
            limit = f"the limit of {MOST_LINES:,} lines"
            raise Refused(f"a loop may run past {limit} {BOUND_THE_LOOP}")
        return count

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return function(*arguments, **keywords)
    finally:
        sys.settrace(previous)
