"""Writing to a terminal. Text is never taken for markup or for an escape sequence."""

import sys
import textwrap
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from mmproof.files import printable

WIDTH = 80


class Screen:
    """Standard output, in colour if it is a terminal and NO_COLOR is not set."""

    def __init__(self) -> None:
        self._console = Console(soft_wrap=True)
        self.width = max(20, min(WIDTH, self._console.width))

    def line(self, *parts: tuple[str, str]) -> None:
        """One line of texts, each with its style. It is never broken, so paths can be copied."""
        self._console.print(Text.assemble(*((printable(text), style) for text, style in parts)))

    def paragraph(self, text: str, indent: int = 0, style: str = "") -> None:
        for line in textwrap.wrap(
            printable(text),
            self.width,
            initial_indent=" " * indent,
            subsequent_indent=" " * (indent + 2),
            break_long_words=False,
            break_on_hyphens=False,
        ):
            self.line((line, style))


@contextmanager
def progress_bar(total: int, label: str = "checking") -> Iterator[Callable[[Sized], None]]:
    """A function that shows on standard error how much is done, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    with Progress(
        label,
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        # Children are forked meanwhile, and must inherit neither a thread's lock nor a redirection.
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as progress:
        task = progress.add_task("", total=total)
        yield lambda done: progress.update(task, completed=len(done), refresh=True)
