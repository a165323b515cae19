"""A replayed trace in the Informal Trace Format of Apalache and Quint.

The format has no field for actions, so they go in variables: the name in the one that Quint uses.
Every variant holds a record, since itf-py reads no other kind.
"""

import json
from collections.abc import Iterable, Mapping
from enum import Enum
from functools import cache
from itertools import repeat
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from mmproof.claims.domains import actions_of, arguments_of
from mmproof.claims.model import AnyModel
from mmproof.machine.pageset import PageSet
from mmproof.traces.calls import calls_of
from mmproof.traces.judge import Crash, Judgement, attempt
from mmproof.traces.replay import Replay

MAX_LISTED_PAGES = 100_000
"""If a trace's sets hold more pages than this in all, each is written as a set of ranges."""

_ACTION, _ARGUMENTS, _EVENTS = "mbt::actionTaken", "mmproof::arguments", "mmproof::events"
_SPECIFICATION = "https://apalache-mc.org/docs/adr/015adr-trace.html"


class _State(NamedTuple):
    action: str
    arguments: Mapping[str, Any]
    variables: dict[str, Any]
    """Already encoded."""


class _TooManyPages(Exception):
    pass


class _Encoder:
    """Python values as ITF values. A type hint tells a sequence from a tuple."""

    def __init__(self, as_ranges: bool) -> None:
        self.as_ranges, self._pages = as_ranges, 0

    def value(self, value: Any, hint: Any = None) -> Any:
        if value is None:
            return {"#set": []}
        if type(None) in get_args(hint) and get_origin(hint) is not tuple:
            return {"#set": [self.value(value, get_args(hint)[0])]}
        if isinstance(value, Enum):
            return value.name
        if isinstance(value, bool | str):
            return value
        if isinstance(value, int):
            return {"#bigint": str(value)}
        return self._collection(value, hint)

    def fields(self, record: Any) -> dict[str, Any]:
        hints = _hints(record.__class__)
        return {name: self.value(each, hints.get(name)) for name, each in record._asdict().items()}

    def record(self, value: Any, name: str) -> dict[str, Any]:
        """The value's fields, or if it has none, the value as the one field `name`."""
        return self.fields(value) if _is_record(value) else {name: self.value(value)}

    def _collection(self, value: Any, hint: Any) -> Any:
        if isinstance(value, PageSet):
            return {"#set": self._page_set(value)}
        if _is_record(value):
            return self.fields(value)
        if isinstance(value, tuple | list | range):
            return self._sequence(value, get_args(hint) if get_origin(hint) is tuple else ())
        if isinstance(value, frozenset | set):
            member = next(iter(get_args(hint)), None)
            return {"#set": sorted((self.value(each, member) for each in value), key=_order)}
        if isinstance(value, Mapping):
            return {"#map": [[self.value(key), self.value(each)] for key, each in value.items()]}
        return {"#unserializable": type(value).__name__}

    def _sequence(self, items: Any, hints: tuple[Any, ...]) -> Any:
        if hints and ... not in hints and len(hints) == len(items):
            return {"#tup": list(map(self.value, items, hints))}
        return list(map(self.value, items, repeat(hints[0] if ... in hints else None)))

    def _page_set(self, pages: PageSet) -> list[Any]:
        if self.as_ranges:
            return [self.value((start, end - 1), tuple[int, int]) for start, end in pages.runs()]
        self._pages += sum(end - start for start, end in pages.runs())
        if self._pages > MAX_LISTED_PAGES:
            raise _TooManyPages
        return list(map(self.value, pages))


def dumps(played: Replay) -> str:
    """The text of a `.itf.json` file: a line for each key and for each state."""
    try:
        document = _document(played, _Encoder(as_ranges=False))
    except _TooManyPages:
        document = _document(played, _Encoder(as_ranges=True))
    members = {key: json.dumps(value) for key, value in document.items() if key != "states"}
    states = ",\n".join(f"    {json.dumps(state)}" for state in document["states"])
    members["states"] = f"[\n{states}\n  ]"
    lines = ",\n".join(f'  "{key}": {value}' for key, value in members.items())
    return f"{{\n{lines}\n}}\n"


def _document(played: Replay, encoder: _Encoder) -> dict[str, Any]:
    trace = played.trace
    if played.model is None:
        named = zip(arguments_of(trace.claim.function), trace.arguments, strict=True)
        given = {parameter.name: encoder.value(value) for parameter, value in named}
        states = _calls(played, encoder)
    else:
        given, states = encoder.fields(trace.settings), _run(played, played.model, encoder)
    variables = [*states[0].variables, _ACTION, _ARGUMENTS]
    parameters = {f"given::{name}" if name in variables else name: given[name] for name in given}
    encoded = [_state(index, state, encoder) for index, state in enumerate(states)]
    encoded[0] |= parameters
    document = {"#meta": _meta(played, encoder), "params": list(parameters), "vars": variables}
    if played.looped:
        return document | {"loop": sum(map(len, played.steps[: trace.loop])), "states": encoded}
    return document | {"states": encoded}


def _meta(played: Replay, encoder: _Encoder) -> dict[str, str]:
    trace = played.trace
    return {
        "format": "ITF",
        "format-description": _SPECIFICATION,
        "source": f"{trace.claim.id} on {trace.policy.name}",
        "description": trace.claim.promise,
        "outcome": played.ending,
        "reason": played.reason,
        "pageSets": "ranges" if encoder.as_ranges else "pages",
    }


def _state(index: int, state: _State, encoder: _Encoder) -> dict[str, Any]:
    taken = {_ACTION: state.action, _ARGUMENTS: encoder.value(state.arguments)}
    return {"#meta": {"index": index}, **state.variables, **taken}


def _calls(played: Replay, encoder: _Encoder) -> list[_State]:
    states = [_State("init", {}, {"result": _variant("Uncalled", {})})]
    for name, arguments, result in calls_of(played.trace):
        tag, value = ("Raised", result[0]) if isinstance(result, Crash) else ("Returned", result)
        answer = _variant(tag, {"value": encoder.value(value)})
        states.append(_State(name, arguments, {"result": answer}))
    return states


def _run(played: Replay, model: AnyModel, encoder: _Encoder) -> list[_State]:
    def variables(state: Any, events: Iterable[Any]) -> dict[str, Any]:
        happened = [
            _variant(type(event).__name__, encoder.record(event, "value")) for event in events
        ]
        return encoder.record(state, "state") | {_EVENTS: happened}

    initial = attempt(model.initial)
    if isinstance(initial, Crash) or initial is Judgement.UNMET:
        return [_State("init", {}, {})]
    states = [_State("init", {}, variables(initial, ()))]
    for steps in played.steps:
        for _, _, (name, arguments), events, after in steps:
            names = (parameter.name for parameter in actions_of(type(model))[name])
            given = dict(zip(names, arguments, strict=True))
            states.append(_State(name, given, variables(after, events)))
    return states


def _variant(tag: str, value: dict[str, Any]) -> dict[str, Any]:
    return {"tag": tag, "value": value}


def _is_record(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def _order(encoded: Any) -> tuple[int, str]:
    """The same on every run, and ascending for natural numbers."""
    text = json.dumps(encoded)
    return len(text), text


@cache
def _hints(record: type) -> dict[str, Any]:
    try:
        return get_type_hints(record)
    except NameError:  # A user's record may name a type that is imported only for type checkers.
        return {}
