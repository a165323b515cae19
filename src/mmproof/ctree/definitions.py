"""Where each name is defined, in files that have been neither configured nor preprocessed.

An option is on if the environment defines it, and off if it undefines it. Any other is unknown,
and so is whatever depends on it.
"""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import NamedTuple

from mmproof.ctree.conditions import holds
from mmproof.ctree.tokens import (
    LITERAL,
    MAX_NESTING,
    Place,
    Refusal,
    Token,
    tokens_of,
    without_comments,
)

_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(\w*)((?:\\\n|[^\n])*)", re.MULTILINE)
_BRACKETS = re.compile(rf"{LITERAL}|([{{}};])")
_ATTRIBUTE = re.compile(
    r"\b__(?:attribute__|printf|aligned|alloc_size|acquires|releases)\s*\(.{0,200}?\)+"
)
_SPLICED = re.compile(r"\w(?:\\\n)+\w|[-+*/%&|^<>=!](?:\\\n)+[-+*/&|<>=]")
_OWN = re.compile(r"(?:static|THE|SERIES)\b|[\w\s*]+\b__(?:cint|ask|see|do|later|fetch)_")
"""A definition in the environment that replaces nothing, so that no tree may have its name."""
BUILT_IN = frozenset({"__min", "__max", "__clamp", "__cast_like", "__require"})
_MAX_HEAD = 1_000
"""Characters of a declaration that are searched for its name."""


class Kind(Enum):
    MACRO = "macro"
    FUNCTION = "function"
    PROTOTYPE = "prototype"
    STRUCT = "struct"
    ENUM = "enum"
    ENUMERATOR = "enumerator"
    TYPEDEF = "typedef"
    VARIABLE = "variable"


class Condition(NamedTuple):
    text: str
    place: Place
    wanted: bool


class Definition(NamedTuple):
    kind: Kind
    name: str
    place: Place
    text: str
    """Without comments or directives. That of a macro begins with its name."""


class _File:
    def __init__(self, name: str, text: str) -> None:
        self.name, self._text = name, without_comments(text)
        self._line_starts = [0, *(it.end() for it in re.finditer("\n", self._text))]
        self.macros: list[Definition] = []
        self.undefined: dict[str, Place] = {}
        self.other_directives: list[Place] = []
        self._lines: list[int] = [0]
        self._conditions: list[tuple[Condition, ...]] = [()]
        self._read_directives()

    def _place(self, offset: int) -> Place:
        return Place(self.name, bisect_right(self._line_starts, offset))

    def conditions_at(self, line: int) -> tuple[Condition, ...]:
        return self._conditions[bisect_right(self._lines, line) - 1]

    def _read_directives(self) -> None:
        groups: list[list[Condition]] = []
        for found in _DIRECTIVE.finditer(self._text):
            word, rest, place = found[1], found[2].strip(), self._place(found.start())
            if word in ("if", "ifdef", "ifndef"):
                groups.append(
                    [
                        Condition(
                            rest if word == "if" else f"defined {rest}", place, word != "ifndef"
                        )
                    ]
                )
            elif word in ("elif", "else", "endif"):
                if not groups:
                    raise Refusal(place, f"#{word} has no #if")
                *earlier, last = groups.pop()
                more = [Condition(rest, place, True)] if word == "elif" else []
                if word != "endif":
                    groups.append([*earlier, last._replace(wanted=not last.wanted), *more])
            else:
                self._read_other(word, rest, place)
                continue
            if sum(map(len, groups)) > MAX_NESTING:
                raise Refusal(place, f"conditions are nested past the limit of {MAX_NESTING}")
            self._lines.append(place.line)
            self._conditions.append(tuple(each for group in groups for each in group))

    def _read_other(self, word: str, rest: str, place: Place) -> None:
        if word in ("elifdef", "elifndef"):
            raise Refusal(place, f"#{word} is not supported")
        self.other_directives.append(place)
        if name := re.match(r"\w+", rest):
            if word == "define":
                self.macros.append(Definition(Kind.MACRO, name[0], place, rest))
            elif word == "undef":
                self.undefined[name[0]] = place

    def definitions(self) -> Iterator[Definition]:
        """The text is cut at each semicolon and at the end of each function, outside braces."""
        yield from self.macros
        code = _DIRECTIVE.sub(lambda it: re.sub("[^\n]", " ", it[0]), self._text)
        start = depth = opened = closed = 0
        for found in _BRACKETS.finditer(code):
            if found[1] == "{":
                opened = opened if depth else found.start()
                depth += 1
                if depth > MAX_NESTING:
                    cause = f"brackets are nested past the limit of {MAX_NESTING}"
                    raise Refusal(self._place(found.start()), cause)
            elif found[1] == "}":
                depth = max(depth - 1, 0)
            is_function = False
            if found[1] == "}" and not depth:
                is_function = _heads_function(code[max(start, closed) : opened])
                closed = found.end()
            if is_function or (found[1] == ";" and not depth):
                text = code[start : found.end()].lstrip(" \t\n\\")
                place = self._place(found.end() - len(text))
                for kind, name in _names_in(text, is_function):
                    yield Definition(kind, name, place, text)
                start = found.end()


def _heads_function(text: str) -> bool:
    text = _ATTRIBUTE.sub("", text).rstrip(" \t\n\\")
    return text.endswith(")") and "=" not in text


def _names_in(text: str, is_function: bool) -> Iterator[tuple[Kind, str]]:
    head, brace, body = _ATTRIBUTE.sub("", " ".join(text.split())).partition("{")
    head = head[-_MAX_HEAD:] if brace else head[:_MAX_HEAD]
    if is_function:
        if names := re.findall(r"\b(\w+)\s*\((?!\s*\*)", head):
            yield Kind.FUNCTION, names[-1]
        return
    if brace and (tag := re.search(r"\b(struct|enum)\s+(\w+)\s*$", head)):
        yield Kind(tag[1]), tag[2]
    if brace and re.search(r"\benum\b[\s\w]*$", head):
        for name in re.findall(r"(?:^|,)[\s\\]*(\w+)", body.partition("}")[0]):
            yield Kind.ENUMERATOR, name
    declarator = head.partition("=")[0] if "=" in head or not brace else body.rpartition("}")[2]
    declarator = declarator[:_MAX_HEAD]
    declarator = re.sub(
        r"^([^(]*)\(\s*\*?\s*(\w+)\s*\)\s*\(.*", r"\1 \2", declarator, flags=re.DOTALL
    )
    words = re.findall(r"\b[A-Za-z_]\w*", re.split(r"[(\[]", declarator)[0])
    if text.startswith("typedef") and words:
        yield Kind.TYPEDEF, words[-1]
    elif len(words) > 1 and words[-2] not in ("struct", "enum", "union"):
        yield Kind.PROTOTYPE if "(" in declarator else Kind.VARIABLE, words[-1]


class Definitions:
    """A name that the environment defines hides the tree's. Both are texts by file name."""

    def __init__(self, environment: Mapping[str, str], tree: Mapping[str, str]) -> None:
        self.environment = frozenset(environment)
        self._files = {name: _File(name, text) for name, text in {**environment, **tree}.items()}
        self._off = {name for file in environment for name in self._files[file].undefined}
        self._all: dict[str, list[Definition]] = defaultdict(list)
        for file in self._files.values():
            for definition in file.definitions():
                self._all[definition.name].append(definition)
        self._truths: dict[Condition, bool | str] = {}
        self.replaced: set[str] = set()
        """The names that the environment has answered for."""
        self._found: dict[tuple[str, tuple[Kind, ...], bool], Definition | None] = {}
        self._undefined = {
            it: at for file in tree for it, at in self._files[file].undefined.items()
        }
        self._refuse_our_names()

    def _refuse_our_names(self) -> None:
        for name, definitions in self._all.items():
            theirs = [it for it in definitions if it.place.file not in self.environment]
            ours = [it for it in definitions if it.place.file in self.environment]
            is_taken = name == "mmproof" or any(_OWN.match(it.text) for it in ours)
            if theirs and self.environment and (is_taken or name in BUILT_IN):
                raise Refusal(theirs[0].place, f"mmproof uses the name {name} itself; rename it")

    def find(self, name: str, *kinds: Kind, in_tree: bool = False) -> Definition | None:
        """With `in_tree`, what the environment hides."""
        if (key := (name, kinds, in_tree)) not in self._found:
            self._found[key] = self._find(name, kinds, in_tree)
        if self._found[key]:
            self._refuse_undefined(name)
        return self._found[key]

    def _refuse_undefined(self, name: str) -> None:
        if place := self._undefined.get(name):
            raise Refusal(place, f"#undef of {name}, which is used, is not supported")

    def _find(self, name: str, kinds: tuple[Kind, ...], in_tree: bool) -> Definition | None:
        is_tag = kinds[0] in (Kind.STRUCT, Kind.ENUM)
        named = [
            it for it in self._all.get(name, ()) if (it.kind in (Kind.STRUCT, Kind.ENUM)) == is_tag
        ]
        ours = [it for it in named if it.place.file in self.environment]
        chosen = (
            [it for it in named if it.place.file not in self.environment]
            if in_tree
            else ours or named
        )
        live = [it for it in chosen if it.kind in kinds and self._is_live(it.place, it.name)]
        if live and ours and not in_tree:
            self.replaced.add(name)
            return live[-1]
        for other in live[1:]:
            if other.kind is not Kind.PROTOTYPE and other.text.split() != live[0].text.split():
                raise Refusal(other.place, f"{name} is defined here and at {live[0].place}")
        return live[0] if live else None

    def names(self) -> list[str]:
        return list(self._all)

    def every(self, name: str) -> list[Definition]:
        """Whatever the options are, and prototypes apart."""
        return [it for it in self._all.get(name, ()) if it.kind is not Kind.PROTOTYPE]

    def conditions_at(self, place: Place) -> tuple[Condition, ...]:
        return self._files[place.file].conditions_at(place.line)

    def tokens(self, definition: Definition) -> list[Token]:
        """Less those that an option leaves out."""
        if _SPLICED.search(definition.text):
            raise Refusal(definition.place, f"a token of {definition.name} is split over two lines")
        tokens = tokens_of(definition.text, definition.place)
        if definition.kind is Kind.MACRO:
            return tokens
        first, last = tokens[0].place, tokens[-1].place
        for place in self._files[first.file].other_directives:
            if first < place < last and definition.kind is Kind.FUNCTION:
                raise Refusal(place, f"a directive inside {definition.name} is not supported")
        return self.live(tokens, definition.name)

    def live(self, tokens: list[Token], name: str) -> list[Token]:
        places = {token.place for token in tokens}
        kept = {place for place in sorted(places) if self._is_live(place, name)}
        return [token for token in tokens if token.place in kept]

    def is_enabled(self, option: str, place: Place) -> bool:
        if (known := self._is_defined(option, place)) is None:
            raise Refusal(place, f"the option {option} is not known to be on or off")
        return known

    def _is_live(self, place: Place, name: str) -> bool:
        conditions = self._files[place.file].conditions_at(place.line)
        truths = [(each, self._truth(each)) for each in conditions]
        if any(truth is (not each.wanted) for each, truth in truths):
            return False
        for condition, truth in truths:
            if isinstance(truth, str):
                raise Refusal(condition.place, f"{name} depends on {truth}, which is not known")
        return True

    def _is_defined(self, name: str, place: Place) -> bool | None:
        """Of the tree's own macros, only those count that come before the place."""
        self._refuse_undefined(name)
        order = list(self._files)
        macros = [it for it in self._all.get(name, ()) if it.kind is Kind.MACRO]
        here = order.index(place.file), place.line
        earlier = [it for it in macros if (order.index(it.place.file), it.place.line) < here]
        if any(self._is_live(it.place, name) for it in earlier):
            return True
        # A header's guard and an architecture's hook are defined, or named, just after the test.
        is_guard = any(it.place.file == place.file for it in self._all.get(name, ()))
        return False if name in self._off or is_guard else None

    def _truth(self, condition: Condition) -> bool | str:
        """Or else the word that is not known."""
        if condition not in self._truths:
            self._truths[condition] = self._evaluated(condition)
        return self._truths[condition]

    def _evaluated(self, condition: Condition) -> bool | str:
        text = re.sub(
            r"\b(?:defined|IS_ENABLED)\s*(?:\(\s*(\w+)\s*\)|(\w+))", r"? \1\2", condition.text
        )
        words = iter([token.text for token in tokens_of(text, condition.place)])
        parts = []
        for word in words:
            if word == "?":
                word = next(words, "")
                known = self._is_defined(word, condition.place)
                part = None if known is None else str(int(known))
            else:
                macro = self.find(word, Kind.MACRO) if word.isidentifier() else None
                value = macro.text.removeprefix(word).strip() if macro else word
                part = value if re.fullmatch(r"\d\w*" if macro else r"\d\w*|\W+", value) else None
            if part is None:
                return word
            parts.append(part)
        truth = holds(" ".join(parts))
        return "a condition" if truth is None else truth
