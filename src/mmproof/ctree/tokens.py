"""C text as tokens that know their place, and the refusal that names such a place."""

import re
from typing import NamedTuple

from mmproof.errors import InputError

MAX_NESTING = 64
"""Of brackets, and of macros within macros."""

LITERAL = r""""(?:\\.|[^"\\\n])*+"?|'(?:\\.|[^'\\\n])*+'?"""
"""One that is not closed ends with its line, so that no text is searched twice."""
_COMMENT = re.compile(rf"({LITERAL})|/\*.*?(?:\*/|\Z)|//(?:\\\n|[^\n])*", re.DOTALL)
_TOKEN = re.compile(
    rf"\n|{LITERAL}|\w+|\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||##|[-+*/%&|^<>=!]=|[^\s\\]"
)
OPENING, CLOSING = frozenset("([{"), frozenset(")]}")


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Token(NamedTuple):
    text: str
    place: Place
    hidden: frozenset[str] = frozenset()
    """The macros that it came from, which it does not call again."""


class Refusal(InputError):
    """The C does something that is not modelled, so no verdict about it would be safe."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(f"{place}: {cause}")
        self.place, self.cause = place, cause


def without_comments(text: str) -> str:
    """Every line keeps its number. A comment inside a directive does not end it."""
    return _COMMENT.sub(lambda it: it[1] or " " + "\\\n" * it[0].count("\n"), text)


def tokens_of(text: str, start: Place) -> list[Token]:
    """The text has no comments."""
    found, place = [], start
    for word in _TOKEN.findall(text):
        if word == "\n":
            place = Place(place.file, place.line + 1)
        else:
            found.append(Token(word, place))
    return found


def check_nesting(tokens: list[Token]) -> None:
    depth = 0
    for token in tokens:
        depth += (token.text in OPENING) - (token.text in CLOSING)
        if depth > MAX_NESTING:
            raise Refusal(token.place, f"brackets are nested past the limit of {MAX_NESTING}")


def split(tokens: list[Token], separator: str) -> list[list[Token]]:
    """At each separator that is in no bracket."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.text in OPENING) - (token.text in CLOSING)
        if depth == 0 and token.text == separator:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts
