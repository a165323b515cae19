"""Writing to a terminal. Text is never taken for markup or for an escape sequence."""

import sys
import textwrap
from collections.abc import Callable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager

from rich.cells import cell_len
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
        for line in self._wrapped(text, first=indent, rest=indent + 2):
            self.line((line, style))

    def item(self, label: tuple[str, str], text: str, style: str = "") -> None:
        """A paragraph with a label, which has a style of its own, in its margin."""
        margin = len(label[0])
        for number, line in enumerate(self._wrapped(text, first=margin, rest=margin)):
            self.line((" " * margin, "") if number else label, (line[margin:], style))

    def at_once(self) -> AbstractContextManager[object]:
        """All that is printed meanwhile goes out in one write."""
        return self._console

    def _wrapped(self, text: str, first: int, rest: int) -> list[str]:
        text = printable(text)
        wide_letters = max(cell_len(text) - len(text), 0)
        return textwrap.wrap(
            text,
            max(self.width - wide_letters, self.width // 2),
            initial_indent=" " * first,
            subsequent_indent=" " * rest,
            break_long_words=False,
            break_on_hyphens=False,
        )


@contextmanager
def progress_bar(total: int, label: str = "checking") -> Iterator[Callable[[Sized], None]]:
    """A function that shows on standard error how much is done, if that is a terminal."""
    if not total or not sys.stderr.isatty():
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
