"""One spelling for each TLA+ value, so that values are equal exactly when their texts are.

Python's own equality would not do: it takes TRUE for 1, and TLC orders record fields as it likes.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Set
from enum import Enum
from functools import lru_cache
from typing import Any, TypeVar

Item = TypeVar("Item")

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|-?\w+|<<|>>|\|->|:>|@@|\.\.|\S')
_INTEGER = re.compile(r"-?\d+")
_ATOM = re.compile(r'".*"|-\d+|\w+')
_CONJUNCT = re.compile(r"^/\\ ", re.MULTILINE)
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n", "\t": r"\t", "\r": r"\r"})
_LONGEST_INTERVAL = 1_000_000


class UnreadableError(Exception):
    """TLC has written something that is not understood."""


def spell(value: Any) -> str:
    """A Python value in TLA+."""
    match value:
        case bool():
            return "TRUE" if value else "FALSE"
        case Enum():
            return spell(value.name.lower())
        case int():
            return str(value)
        case str():
            return f'"{value.translate(_ESCAPES)}"'
        case tuple() if hasattr(value, "_asdict"):
            return spell(value._asdict())
        case tuple() | list():
            return _sequence(map(spell, value))
        case Mapping():
            return _function((spell(key), spell(each)) for key, each in value.items())
        case Set():
            return _set(map(spell, value))
    raise TypeError(f"{type(value).__name__} has no counterpart in TLA+")


def spell_state(variables: Mapping[str, Any]) -> str:
    return _state(f"{name} = {spell(value)}" for name, value in variables.items())


def read_value(text: str) -> str:
    """A value as TLC prints it, spelled as `spell` would."""
    reader = _Reader(text)
    try:
        value = reader.value()
    except (IndexError, ValueError, RecursionError):
        value = ""
    if not value or reader.tokens:
        raise UnreadableError(f"not a TLA+ value: {text[:80]!r}")
    return value


def read_state(text: str) -> str:
    """A state as TLC prints it, spelled as `spell_state` would."""
    return _state(_read_variable(part.strip()) for part in _CONJUNCT.split(text) if part.strip())


# Most states differ from an earlier one in a variable or two.
@lru_cache(maxsize=20_000)
def _read_variable(text: str) -> str:
    name, _, value = text.partition("=")
    return f"{name.strip()} = {read_value(value)}"


def _state(variables: Iterable[str]) -> str:
    return " /\\ ".join(sorted(variables))


def _sequence(items: Iterable[str]) -> str:
    return f"<<{', '.join(items)}>>"


def _set(items: Iterable[str]) -> str:
    return f"{{{', '.join(sorted(set(items), key=lambda item: (len(item), item)))}}}"


def _function(pairs: Iterable[tuple[str, str]]) -> str:
    """Sequences and records are functions too, so a function is spelled as one if it can be."""
    table = dict(sorted(pairs))
    if all(str(index + 1) in table for index in range(len(table))):
        return _sequence(table[str(index + 1)] for index in range(len(table)))
    if all(key[0] == '"' and key[1:-1].isidentifier() for key in table):
        return f"[{', '.join(f'{key[1:-1]} |-> {value}' for key, value in table.items())}]"
    return f"({' @@ '.join(f'{key} :> {value}' for key, value in table.items())})"


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens: list[str] = _TOKEN.findall(text)[::-1]

    def value(self) -> str:
        match token := self.tokens.pop():
            case "{":
                return _set(self._items(self.value, ",", "}"))
            case "<<":
                return _sequence(self._items(self.value, ",", ">>"))
            case "[":
                return _function(self._items(self._field, ",", "]"))
            case "(":
                return _function(self._items(self._maplet, "@@", ")"))
        if _INTEGER.fullmatch(token) and self._accept(".."):
            interval = range(int(token), int(self.tokens.pop()) + 1)
            if interval.stop - interval.start > _LONGEST_INTERVAL:
                raise ValueError(token)
            return _set(map(str, interval))
        if not _ATOM.fullmatch(token):
            raise ValueError(token)
        return token

    def _field(self) -> tuple[str, str]:
        name = self.tokens.pop()
        self._expect("|->")
        return f'"{name}"', self.value()

    def _maplet(self) -> tuple[str, str]:
        key = self.value()
        self._expect(":>")
        return key, self.value()

    def _items(self, item: Callable[[], Item], separator: str, closing: str) -> list[Item]:
        items: list[Item] = []
        while not self._accept(closing):
            if items:
                self._expect(separator)
            items.append(item())
        return items

    def _accept(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise ValueError(token)
