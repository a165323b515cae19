"""From translated code back to the C: where a frame is, and what the lines of one call did."""

import sys
from collections.abc import Callable, Iterable
from functools import cache
from types import CodeType, FrameType
from typing import Any, NamedTuple

_STATE = "file_ra_state"
_LOOPS = ("<scans.h>", "<fetches.h>")


class CLine(NamedTuple):
    function: str
    file: str
    line: int

    @property
    def is_in_tree(self) -> bool:
        """The headers that stand in for the rest have their names in angle brackets."""
        return not self.file.startswith("<")

    def __str__(self) -> str:
        return f"{self.file}:{self.line} in {self.function}()"


@cache
def _lines_of(filename: str) -> dict[int, CLine]:
    """No two loaded files have one name, and a module is registered before it runs."""
    homes = (it for it in list(sys.modules.values()) if getattr(it, "__file__", "") == filename)
    classes = (it for home in homes for it in vars(home).values() if isinstance(it, type))
    return {line: CLine(*rest) for it in classes for line, *rest in vars(it).get("c_lines", ())}


def c_line(code: CodeType, line: int) -> CLine | None:
    """What a line of Python was translated from, if anything."""
    return _lines_of(code.co_filename).get(line) if code.co_name.startswith("c_") else None


def first_in_tree(frames: Iterable[tuple[FrameType, int]]) -> CLine | None:
    found = (c_line(frame.f_code, line) for frame, line in frames)
    return next((each for each in found if each and each.is_in_tree), None)


def deciding_lines(call: Callable[[], object]) -> list[str]:
    """Make a call, and say what the tree's lines did. One in a loop is told just once."""
    tracer, previous = _Tracer(), sys.gettrace()
    sys.settrace(tracer.on_call)
    try:
        call()
    finally:
        sys.settrace(previous)
    lines = [f"{place} {what}" for (place, _), what in tracer.done.items()]
    state = ", ".join(f"{name}={value}" for name, value in tracer.state.items())
    return [*lines, f"{_STATE}: {state}"] if lines and state else lines


class _Tracer:
    def __init__(self) -> None:
        self.done: dict[tuple[CLine, str], str] = {}
        self.state: dict[str, int] = {}
        self._places: dict[FrameType, CLine] = {}

    def on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        place = c_line(frame.f_code, frame.f_lineno)
        if place is None:
            return None
        self._places[frame] = place
        self.state |= _fields(frame)
        return self._on_line

    def _on_line(self, frame: FrameType, event: str, argument: Any) -> Any:
        """A line's writes are seen when the next one is reached."""
        place = self._places[frame]
        for name, value in _fields(frame).items():
            if self.state[name] != value and place.is_in_tree:
                self.done[place, name] = f"sets {name}={value}"
            self.state[name] = value
        if event == "return":
            self._on_return(frame, place, argument)
        self._places[frame] = c_line(frame.f_code, frame.f_lineno) or place
        return None if event == "exception" else self._on_line

    def _on_return(self, frame: FrameType, place: CLine, result: Any) -> None:
        caller = self._places.get(frame.f_back or frame)
        if place.file in _LOOPS and caller and caller.is_in_tree:
            is_scan = place.file == _LOOPS[0] and isinstance(result, tuple)
            answer = f", which gives {result[0]}" if is_scan else ""
            self.done[caller, place.function] = f"calls {place.function}(){answer}"
        if not place.file.endswith(".c"):
            return
        if isinstance(result, int):
            self.done[place, ""] = f"returns {int(result)}"
        elif result and all(each.function != place.function for each, _ in self.done):
            self.done[place, ""] = "returns"


def _fields(frame: FrameType) -> dict[str, int]:
    prefix = f"{_STATE}__"
    named = frame.f_locals.items()
    return {name.removeprefix(prefix): int(it) for name, it in named if name.startswith(prefix)}
