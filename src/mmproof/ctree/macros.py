"""Expanding macros. What a macro yields takes the place of its call, so lines stay true."""

from collections.abc import Iterator

from mmproof.ctree.definitions import Definition, Definitions, Kind
from mmproof.ctree.tokens import CLOSING, MAX_NESTING, OPENING, Place, Refusal, Token, split

_TELLING_ATTRIBUTES = frozenset({"alias", "cleanup", "mode", "packed", "vector_size", "weak"})
"""These can change what is computed. The environment drops all others."""
MAX_TOKENS = 200_000
"""That the macros of one tree may yield in all."""


class Macros:
    def __init__(self, definitions: Definitions) -> None:
        self._definitions, self._budget = definitions, MAX_TOKENS
        self.used: dict[str, Place] = {}
        """Each macro that the tree's own code calls, directly or not, with the first place."""

    def expand(self, tokens: list[Token], depth: int = 0) -> list[Token]:
        done, rest = [], tokens[::-1]
        while rest:
            token = rest.pop()
            is_called = bool(rest) and rest[-1].text == "("
            if token.text == "IS_ENABLED" and is_called:
                option = "".join(each.text for each in _arguments(token, rest))
                done.append(
                    token._replace(text=str(int(self._definitions.is_enabled(option, token.place))))
                )
                continue
            is_free = token.text not in token.hidden
            macro = self._definitions.find(token.text, Kind.MACRO) if is_free else None
            takes_arguments = macro is not None and macro.text.startswith(f"{macro.name}(")
            if macro is None or (takes_arguments and not is_called):
                done.append(token)
                continue
            given = _arguments(token, rest) if takes_arguments else None
            self._check_call(macro, token, given or [])
            result = self._substituted(macro, token, given, depth)
            self._budget -= len(result) + 1
            if self._budget < 0 or max(depth, len(token.hidden)) > MAX_NESTING:
                limits = f"{MAX_TOKENS:,} tokens or {MAX_NESTING} levels"
                raise Refusal(
                    token.place, f"the macro {macro.name} grows past the limit of {limits}"
                )
            if token.place.file not in self._definitions.environment:
                self.used.setdefault(macro.name, token.place)
            rest += result[::-1]
        return done

    def _check_call(self, macro: Definition, call: Token, given: list[Token]) -> None:
        is_before = call.place.file == macro.place.file and macro.place < call.place
        if macro.place.file.endswith(".c") and not is_before:
            cause = f"{macro.name} is a macro only from {macro.place} on, and is used outside that"
            raise Refusal(call.place, cause)
        if macro.name == "__attribute__":
            for word in _TELLING_ATTRIBUTES & {each.text.strip("_") for each in given}:
                raise Refusal(call.place, f"the attribute {word} is not supported")

    def _substituted(
        self, macro: Definition, call: Token, given: list[Token] | None, depth: int
    ) -> list[Token]:
        body = self._definitions.tokens(macro)[:0:-1]
        bound = {} if given is None else _bound(call, _arguments(call, body), given)
        words = [each.text for each in reversed(body)]
        result: list[Token] = []
        can_paste = False
        for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
            part = bound.get(word, [Token(word, call.place)])
            if word == "##" or (word == "#" and after in bound):
                continue
            if before == "#" and word in bound:
                part = [Token('""', call.place)]
            elif word in bound and "##" not in (before, after):
                if depth > MAX_NESTING:
                    raise Refusal(call.place, f"macros are nested past the limit of {MAX_NESTING}")
                part = self.expand(part, depth + 1)
            if before == "##" and result and result[-1].text == ",":
                result = result if part else result[:-1]
            elif before == "##" and can_paste and part:
                part = [call._replace(text=result.pop().text + part[0].text), *part[1:]]
            can_paste = bool(part) or (can_paste and before == "##")
            result += part
            if len(result) > self._budget:
                break
        hidden = call.hidden | {macro.name}
        return [each._replace(hidden=each.hidden | hidden) for each in result]


def _arguments(call: Token, rest: list[Token]) -> list[Token]:
    """Take what stands in the next brackets. `rest` is in reverse."""

    def taken() -> Iterator[Token]:
        depth = 0
        while rest:
            depth += (rest[-1].text in OPENING) - (rest[-1].text in CLOSING)
            yield rest.pop()
            if not depth:
                return
        raise Refusal(call.place, f"the arguments of {call.text} have no end")

    return list(taken())[1:-1]


def _bound(call: Token, parameters: list[Token], given: list[Token]) -> dict[str, list[Token]]:
    names = ["".join(it.text for it in each) for each in split(parameters, ",")]
    arguments = split(given, ",")
    if names[-1].endswith("..."):
        names[-1] = names[-1].removesuffix("...") or "__VA_ARGS__"
        extra = [
            it for each in arguments[len(names) - 1 :] for it in (Token(",", call.place), *each)
        ]
        arguments[len(names) - 1 :] = [extra[1:]]
    if len(arguments) != len(names):
        raise Refusal(call.place, f"the macro {call.text} takes {len(names)} arguments")
    return dict(zip(names, arguments, strict=True))
