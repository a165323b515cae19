"""One function while it is being translated: its lines, its variables and what it touches."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from mmproof.ctree.tokens import Place, Refusal
from mmproof.ctree.values import Type, Value, any_of

MAX_LINES = 5_000
_MAX_INDENT = 90


class Field(NamedTuple):
    """There is one object of each struct, so each field of it is one variable."""

    struct: str
    name: str

    @property
    def variable(self) -> str:
        return f"{self.struct}__{self.name}"


WORLD = Field("the", "world")
"""What primitives are asked of."""
EFFECTS = Field("the", "effects")
"""What is to be done to the cache once the function has returned."""


class Line(NamedTuple):
    indent: int
    text: str
    place: Place


@dataclass
class Function:
    """In Python it takes its parameters and then `fields`, and returns its value and `writes`."""

    name: str
    place: Place
    result: Type
    parameters: list[Value] = field(default_factory=list)
    fields: dict[Field, Place] = field(default_factory=dict)
    """All that it or its callees read or write, each with the first place."""
    writes: dict[Field, Place] = field(default_factory=dict)
    declares: set[str] = field(default_factory=set)
    """The structs of which it or a callee makes an object."""
    calls: set[str] = field(default_factory=set)
    """Directly or not, primitives included."""
    has_loop: bool = False
    has_fetched: bool = False
    """Whether it may have asked for pages: while it is translated, by the present line."""
    is_pure: bool = True
    is_hidden: bool = False
    """Whether it is the tree's, and the environment has one of the same name."""
    lines: list[Line] = field(default_factory=list)

    @property
    def python_name(self) -> str:
        return f"{'tree' if self.is_hidden else 'c'}_{self.name}"


class Frame:
    def __init__(self, function: Function) -> None:
        self.function, self.place = function, function.place
        self.scopes: list[dict[str, Value]] = [{}]
        self.own_structs: set[str] = set()
        self.assigned: list[str] = []
        """The Python variables, in the order of the assignments."""
        self.not_null: set[str] = set()
        """The pointers that have been tested on every path to the present line."""
        self.set_flags: dict[str, str] = {}
        """For a variable that a loop declares with no value: one that says if it has one yet."""
        self._indent, self._names = 1, Counter[str]()

    def refusal(self, cause: str) -> Refusal:
        return Refusal(self.place, f"in {self.function.name}: {cause}")

    def emit(self, text: str) -> None:
        if len(self.function.lines) >= MAX_LINES or self._indent > _MAX_INDENT:
            raise self.refusal(
                f"it grows past the limit of {MAX_LINES:,} lines or {_MAX_INDENT} levels"
            )
        self.function.lines.append(Line(self._indent, text, self.place))

    @contextmanager
    def block(self, head: str) -> Iterator[None]:
        self.emit(f"{head}:")
        length, not_null = len(self.function.lines), set(self.not_null)
        self._indent += 1
        yield
        self.not_null &= not_null
        if len(self.function.lines) == length:
            self.emit("pass")
        self._indent -= 1

    @contextmanager
    def aside(self) -> Iterator[list[Line]]:
        """Keep the lines of the block apart, for `insert` or to be dropped."""
        kept, self.function.lines = self.function.lines, []
        indent, self._indent = self._indent, 0
        not_null = set(self.not_null)
        yield self.function.lines
        self.not_null &= not_null
        self.function.lines, self._indent = kept, indent

    def assign(self, *variables: str) -> None:
        self.assigned += variables
        self.not_null -= set(variables)
        for flag in filter(None, map(self.set_flags.get, variables)):
            self.emit(f"{flag} = 1")

    def insert(self, lines: list[Line]) -> None:
        self.function.lines += [line._replace(indent=line.indent + self._indent) for line in lines]

    def new_variable(self, name: str, kind: Type) -> Value:
        """The number keeps it from Python's own words, and from any other variable."""
        # Two underscores are the sign of a field, and c_ that of a function.
        stem = re.sub("^c(?=_|$)", "cc", re.sub("_+", "_", name).strip("_")) or "v"
        self._names[stem] += 1
        return any_of(f"{stem}_{self._names[stem]}", kind)

    def read(self, variable: Value) -> Value:
        if flag := self.set_flags.get(variable.text):
            self.emit(f'require({flag}, "undefined behaviour: a variable has no value yet")')
        return variable

    def variable(self, name: str) -> Value | None:
        return next((scope[name] for scope in reversed(self.scopes) if name in scope), None)
