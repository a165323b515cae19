"""JSON whose values remember their lines, so that a complaint can point at one."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from mmproof.errors import InputError, unknown_name
from mmproof.files import printable

MAX_NESTING = 16
MAX_TOKENS = 100_000

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]|[^\s,:\[\]{}"]+')
_INTEGER = re.compile(r"-?\d{1,100}")
_LONGEST_QUOTE = 40


class _Token(NamedTuple):
    text: str
    place: str


@dataclass(frozen=True)
class Node:
    """A JSON value. Each method checks it for one type, and blames its line otherwise."""

    place: str
    """`file:line`."""
    token: str
    """A scalar as it was written, or the opening bracket."""
    children: tuple["Node", ...] = ()
    """The items of a list; the keys and values of an object, in turn."""

    def error(self, cause: object) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def mismatch(self, name: str, wanted: str) -> InputError:
        found = {"{": "an object", "[": "a list"}.get(self.token, self.token)
        if len(found) > _LONGEST_QUOTE:
            found = f"{found[:_LONGEST_QUOTE]}..."
        return self.error(f"{name} must be {wanted}, not {printable(found)}")

    def text(self, name: str) -> str:
        if not self.token.startswith('"'):
            raise self.mismatch(name, "a string")
        return str(json.loads(self.token))

    def flag(self, name: str) -> bool:
        if self.token not in ("true", "false"):
            raise self.mismatch(name, "true or false")
        return self.token == "true"

    def integer(self, name: str, low: int, high: int) -> int:
        if not _INTEGER.fullmatch(self.token) or not low <= int(self.token) <= high:
            raise self.mismatch(name, f"a whole number from {low} to {high}")
        return int(self.token)

    def choice(self, kind: str, known: Collection[str]) -> str:
        """The name among `known` that this string spells, in whatever letter case."""
        written = self.text(kind)
        if written in known:
            return written
        alike = [name for name in known if name.lower() == written.lower()]
        if len(alike) == 1:
            return alike[0]
        complaint = str(unknown_name(kind, written, known))
        if not complaint.endswith("?") and 0 < len(known) <= 12:
            complaint += f"; choose from {', '.join(known)}"
        raise self.error(complaint)

    def items(self, name: str) -> tuple["Node", ...]:
        if self.token != "[":
            raise self.mismatch(name, "a list")
        return self.children

    def pairs(self, name: str) -> Iterator[tuple["Node", "Node"]]:
        if self.token != "{":
            raise self.mismatch(name, "an object")
        return zip(self.children[::2], self.children[1::2], strict=True)

    def members(
        self, name: str, known: Collection[str], required: Collection[str] = ()
    ) -> dict[str, "Node"]:
        """An object's values, under the clean spellings of their keys."""
        found: dict[str, Node] = {}
        for key, value in self.pairs(name):
            clean = key.choice("key", known)
            if found.setdefault(clean, value) is not value:
                raise key.error(f"{clean!r} is given twice")
        for wanted in required:
            if wanted not in found:
                raise self.error(f"{wanted!r} is missing from {name}")
        return found


def parse(text: str, file: str) -> Node:
    tokens = list(_tokens(text, file))
    if not tokens:
        raise InputError(f"{file}:1: the file is empty")
    _check_syntax(text, file)
    rest = iter(tokens)
    return _node(next(rest), rest)


def _tokens(text: str, file: str) -> Iterator[_Token]:
    line, position, depth = 1, 0, 0
    for count, match in enumerate(_TOKEN.finditer(text)):
        line, position = line + text.count("\n", position, match.start()), match.start()
        depth += (match[0] in ("[", "{")) - (match[0] in ("]", "}"))
        if depth > MAX_NESTING:
            raise InputError(f"{file}:{line}: nested deeper than the limit of {MAX_NESTING} levels")
        if count == MAX_TOKENS:
            raise InputError(f"{file}:{line}: more JSON tokens than the limit of {MAX_TOKENS:,}")
        yield _Token(match[0], f"{file}:{line}")


def _check_syntax(text: str, file: str) -> None:
    # Numbers stay text here: Python refuses to convert a very long one.
    unconverted: dict[str, Any] = dict.fromkeys(("parse_int", "parse_float", "parse_constant"), str)
    text = text.rstrip()
    try:
        json.loads(text, **unconverted)
    except json.JSONDecodeError as error:
        if error.pos == len(text) or error.msg.startswith("Unterminated"):
            cause = "the file ends too early; is it cut short?"
        else:
            detail = f"{error.msg[0].lower()}{error.msg[1:]}".removesuffix(" at")
            cause = f"not valid JSON at column {error.colno}: {detail}"
        raise InputError(f"{file}:{error.lineno}: {cause}") from None


def _node(first: _Token, rest: Iterator[_Token]) -> Node:
    children = []
    if first.text in ("[", "{"):
        while (token := next(rest)).text not in ("]", "}"):
            children.append(_node(token, rest))
    return Node(first.place, first.text, tuple(children))
