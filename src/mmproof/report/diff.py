"""A comparison as a JSON document, and that document on the terminal, side by side."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from mmproof.claims.domains import actions_of, settings_of
from mmproof.claims.model import AnyModel, AnyStep
from mmproof.claims.picture import Picture
from mmproof.engines.diff.product import Difference, ProductRun, Side, Turn
from mmproof.files import printable
from mmproof.report.screen import Screen
from mmproof.report.story import assignments, counted, spelled
from mmproof.traces.judge import Crash, attempt
from mmproof.traces.values import encode

if TYPE_CHECKING:
    from mmproof.engines.diff.calls import DifferingCall
    from mmproof.engines.diff.comparison import Comparison

Document = dict[str, Any]

FORMAT = 1
_KEPT_LINES, _MOST_FIELDS, _MARGIN = 6, 6, 3
_HEADLINES = {
    "proved": ("The same (proved)", "green"),
    "bounded": ("The same within bounds (not proved)", "yellow"),
    "refuted": ("Different", "bold red"),
    "unknown": ("Unknown", "bold yellow"),
}


def document(names: Sequence[str], comparison: "Comparison") -> Document:
    """Telling a run consults the policies, so this belongs under the same time-out as they."""
    return {
        "format": FORMAT,
        "versions": list(names),
        "verdict": comparison.verdict.value,
        "reason": comparison.reason,
        "bounds": list(comparison.bounds),
        "run": comparison.run and _run(comparison.run),
        "call": comparison.call and _call(comparison.call),
    }


def _call(call: "DifferingCall") -> Document:
    return {
        "method": call.method,
        "arguments": encode(call.parameters, call.arguments),
        "text": f"{call.method}({assignments(call.parameters, call.arguments)})",
        "results": [
            f"raises {each.description}" if isinstance(each, Crash) else spelled(each)
            for each in call.results
        ],
    }


def _run(run: ProductRun) -> Document:
    subject, settings = run.product.subject, run.product.settings
    turns = run.turns[1:] or run.turns
    told = [_turn(run, turn) for turn in turns]
    # Where the words are the same on both sides, only the fields can show what is not.
    needs_fields = told[-1]["sides"][0]["says"] == told[-1]["sides"][1]["says"]
    return {
        "model": subject.name,
        "seen": run.difference is Difference.VISIBLE,
        "settings": encode(settings_of(subject.model), settings),
        "text": assignments(settings_of(subject.model), settings),
        "legend": str(subject.harness.legend()),
        "actions": told,
        "fields": _fields(turns[-1])
        if needs_fields or run.difference is not Difference.VISIBLE
        else [],
    }


def _turn(run: ProductRun, turn: Turn) -> Document:
    sides = [_side(run, *pair) for pair in zip(run.product.models, turn.sides, strict=True)]
    if turn.move is None:
        return {"action": None, "arguments": {}, "text": "at the start", "sides": sides}
    name, arguments = turn.move.action
    parameters = actions_of(run.product.subject.model)[name]
    return {
        "action": name,
        "arguments": encode(parameters, arguments),
        "text": f"{name}({assignments(parameters, arguments)})",
        "sides": sides,
    }


def _side(run: ProductRun, model: AnyModel, side: Side) -> Document:
    def ask(method: Callable[..., Picture], step: AnyStep) -> list[str]:
        answer = attempt(method, model, step)
        return list(map(str, answer)) if isinstance(answer, list) else ["(cannot show this step)"]

    harness = run.product.subject.harness
    says = [line for step in side.steps for line in ask(harness.narrate, step)]
    if isinstance(side.stop, Crash):
        says.append(f"raises {side.stop.description}")
    elif side.stop is not None:
        says.append("cannot take this action")
    elif side.steps and model.busy(side.state):
        says.append(f"(paused after {counted(len(side.steps), 'step')})")
    picture = ask(harness.draw, side.steps[-1]) if side.steps else []
    return {"steps": len(side.steps), "says": says, "picture": picture}


def _fields(turn: Turn) -> list[Document]:
    if turn.is_last:
        return []
    events = (tuple(it for step in side.steps for it in step.events) for side in turn.sides)
    first, second = (side.state for side in turn.sides)
    return [*_differing("events", *events), *_differing("state", first, second)]


def _differing(path: str, first: Any, second: Any) -> Iterator[Document]:
    if first == second:
        return
    if isinstance(first, tuple) and type(first) is type(second) and len(first) == len(second):
        names = [f".{name}" for name in getattr(first, "_fields", ())]
        for place, pair in enumerate(zip(first, second, strict=True)):
            yield from _differing(path + (names[place] if names else f"[{place}]"), *pair)
    else:
        yield {"field": path, "values": [spelled(first), spelled(second)]}


def show(told: Document) -> None:
    screen = Screen()
    if told["run"]:
        _show_run(screen, told["versions"], told["run"])
    if told["call"]:
        screen.paragraph(told["call"]["text"], style="bold")
        _columns(screen, [[name] for name in told["versions"]], style="underline")
        _columns(screen, [[result] for result in told["call"]["results"]])
        screen.line()
    headline, style = _HEADLINES[told["verdict"]]
    screen.paragraph(f"{headline}: {told['reason']}.", style=style)
    if told["bounds"]:
        screen.paragraph(
            "Searched:" if told["verdict"] != "proved" and not told["call"] else "In detail:"
        )
    for bound in told["bounds"]:
        screen.paragraph(bound, indent=2)


def _show_run(screen: Screen, names: Sequence[str], run: Document) -> None:
    screen.paragraph(f"Model {run['model']}, with {run['text']}")
    screen.paragraph(run["legend"], style="dim")
    screen.line()
    _columns(screen, [[name] for name in names], style="underline")
    for number, turn in enumerate(run["actions"], 1):
        screen.paragraph(f"{number:<{_MARGIN - 1}} {turn['text']}", style="bold")
        first, second = turn["sides"]
        _columns(screen, _folded(first["says"], second["says"]))
        if number == len(run["actions"]) or first["picture"] != second["picture"]:
            _pictures(screen, first["picture"], second["picture"])
    for field in run["fields"][:_MOST_FIELDS]:
        screen.paragraph(field["field"], indent=_MARGIN, style="bold")
        _columns(screen, [[textwrap.shorten(value, 200)] for value in field["values"]])
    if (more := len(run["fields"]) - _MOST_FIELDS) > 0:
        screen.paragraph(f"... and {counted(more, 'more field')}", indent=_MARGIN, style="dim")
    screen.line()


def _folded(first: list[str], second: list[str]) -> Iterator[list[str]]:
    """A long story is cut to the lines around the first one that differs."""
    pairs = enumerate(zip_longest(first, second))
    parting = next((place for place, (one, other) in pairs if one != other), 0)
    start = parting - 2 if parting > _KEPT_LINES else 0
    for lines in (first, second):
        left = len(lines) - parting - _KEPT_LINES
        before = [f"... {counted(start, 'line')} alike"] if start else []
        after = [f"... {counted(left, 'more line')}"] if left > 0 else []
        yield [*before, *lines[start : parting + _KEPT_LINES], *after]


def _room(screen: Screen) -> int:
    return (screen.width - _MARGIN - len(" | ")) // 2


def _columns(screen: Screen, sides: Iterable[Sequence[str]], style: str = "") -> None:
    """Lines that differ are parted by `!`, and others by `|`."""
    for one, other in zip_longest(*sides, fillvalue=""):
        wrapped = (
            textwrap.wrap(printable(it), _room(screen), subsequent_indent="    ")
            for it in (one, other)
        )
        for left, right in zip_longest(*wrapped, fillvalue=""):
            _row(screen, left, right, one != other and not style, style)


def _pictures(screen: Screen, first: Sequence[str], second: Sequence[str]) -> None:
    """A picture that is too wide goes on below, all of its rows cut at the same column."""
    room = _room(screen)
    for column in range(0, max(map(len, [*first, *second]), default=0), room):
        for rows in zip_longest(first, second, fillvalue=""):
            left, right = (row[column : column + room].rstrip() for row in rows)
            if left or right:
                _row(screen, left, right, left != right, "cyan")


def _row(screen: Screen, left: str, right: str, differs: bool, style: str) -> None:
    difference = " " * (_room(screen) - len(left) + 1)
    bar = ("!", "bold red") if differs else ("|", "dim")
    end = [(" ", ""), (right, style)] if right else []
    screen.line((" " * _MARGIN, ""), (left, style), (difference, ""), bar, *end)
