"""A replay on the terminal. Whatever comes from a trace is printed as plain text."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style

from mmproof.claims.catalog import Catalog
from mmproof.claims.domains import settings_of
from mmproof.files import printable
from mmproof.policies.base import Policy
from mmproof.report.story import Line, Passage, RunStory, assignments, counted, tell_calls
from mmproof.traces.replay import Ending, Replay

_WIDEST, _NARROWEST = 100, 24
_FIELD_MARGIN, _STORY_MARGIN, _PICTURE_MARGIN = 10, 6, 8


class ReplayReport:
    """Shows one replay after another. With `full`, no step is folded."""

    def __init__(
        self, catalog: Catalog, full: bool = False, console: Console | None = None
    ) -> None:
        self._catalog, self._full = catalog, full
        self._console = console or Console()
        columns = self._console.width if self._console.is_terminal else _WIDEST
        self._width = max(_NARROWEST, min(columns, _WIDEST))
        self._has_shown = False

    def show(self, path: Path, played: Replay, written_for: type[Policy]) -> None:
        """`written_for` is the policy that the file names, which may not be the one played."""
        self._separate()
        self._print(str(path), "bold underline")
        self.tell(played)
        self._print(_verdict(played, written_for), "green" if played.as_expected else "bold red")

    def tell(self, played: Replay) -> None:
        trace = played.trace
        self._field("Claim", f"{trace.claim.id} on {trace.policy.name}")
        self._field(trace.claim.role.capitalize(), trace.claim.promise)
        self._field("Assumes", trace.claim.assumptions)
        self._field("Note", trace.note)
        if played.model is None:
            self._story(tell_calls(played))
        else:
            harness = self._catalog.harness(type(played.model))
            self._field("Settings", assignments(settings_of(type(played.model)), trace.settings))
            self._field("Legend", str(harness.legend()))
            self._story(RunStory(played, played.model, harness, self._full).tell())

    def summary(self, as_expected: int, differing: int, refused: int) -> None:
        counts = {"as expected": as_expected, "not as expected": differing, "refused": refused}
        parts = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        self._separate()
        self._print(f"{counted(sum(counts.values()), 'trace')}: {parts}.", "bold")

    def _separate(self) -> None:
        if self._has_shown:
            self._print("")
        self._has_shown = True

    def _field(self, name: str, text: str) -> None:
        for number, paragraph in enumerate(text.split("\n") if text else ()):
            self._wrap(("" if number else name).ljust(_FIELD_MARGIN), paragraph)

    def _story(self, passages: Iterable[Passage]) -> None:
        self._print("")
        for passage in passages:
            if isinstance(passage, Line):
                margin = f"{passage.label}  ".rjust(_STORY_MARGIN)
                self._wrap(margin, passage.text, passage.style)
            else:
                self._draw([str(row) for row in passage.picture])
        self._print("")

    def _wrap(self, margin: str, text: str, style: str = "") -> None:
        indent = " " * (len(margin) + len(text) - len(text.lstrip(" ")))
        lines = textwrap.wrap(
            printable(text),
            self._width,
            initial_indent=margin,
            subsequent_indent=indent[: self._width // 2],
            break_long_words=False,
            break_on_hyphens=False,
        )
        for line in lines:
            self._print(line, style)

    def _draw(self, rows: Sequence[str]) -> None:
        """A picture that is too wide goes on below, all of its rows cut at the same column."""
        room = self._width - _PICTURE_MARGIN
        for column in range(0, max(map(len, rows), default=0), room):
            for row in rows:
                if piece := row[column : column + room].rstrip():
                    self._print(" " * _PICTURE_MARGIN + piece, "cyan")

    def _print(self, text: str, style: str = "") -> None:
        encoding = self._console.encoding
        plain = printable(text).encode(encoding, "backslashreplace").decode(encoding)
        # A segment goes out as it is: Rich looks for no markup in it and does not wrap it.
        line = [Segment(plain, Style.parse(style)), Segment.line()]
        self._console.print(Segments(line), crop=False)


def _verdict(played: Replay, written_for: type[Policy]) -> str:
    trace = played.trace
    is_moved = trace.policy is not written_for
    where = f"on {trace.policy.name}{' too' if is_moved and played.as_expected else ''}"
    outcome = {
        Ending.FAILS: f"The promise breaks {where}",
        Ending.HOLDS: f"The promise holds for this trace {where}",
        Ending.INVALID: f"This is no case of the claim {where}",
    }[played.ending]
    if played.as_expected:
        return f"{outcome}, as the trace says{f' of {written_for.name}' if is_moved else ''}."
    home = f" on {written_for.name}" if is_moved else ""
    return f"{outcome}, but the trace says that it {trace.expected}{home}."
