"""The commands of `mmproof`."""

import re
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Annotated, Any

import typer
from typer.core import TyperCommand
from typing_extensions import override

from mmproof import compiled

_COMMANDS = {
    "check": "mmproof.cli.check:check",
    "list": "mmproof.cli.listing:list_claims",
    "new": "mmproof.cli.new:new",
    "diff": "mmproof.cli.diff:diff",
    "replay": "mmproof.cli.replay:replay",
    "conform": "mmproof.cli.conform:conform",
    "run": "mmproof.cli.run:run",
    "simulate": "mmproof.cli.simulate:simulate",
    "samples": "mmproof.cli.samples:samples",
}


class _Command(TyperCommand):
    @override
    def get_help(self, ctx: Any) -> str:
        """Some versions of Typer put Python's type after an argument, which helps no user."""
        return re.sub(
            r" <(list\[\w+\]|str|path)>(?=\s)", lambda it: " " * len(it[0]), super().get_help(ctx)
        )


def app_for(arguments: Sequence[str]) -> typer.Typer:
    """With only the command that the arguments name, if any, since importing all is slow."""
    app = typer.Typer(
        add_completion=True,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in _COMMANDS.keys() & arguments[:1] or _COMMANDS:
        # What follows the name of a program is that program's.
        context = {"allow_interspersed_args": name != "run"}
        app.command(name, context_settings=context, cls=_Command)(resolve_name(_COMMANDS[name]))
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return app_for(())


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"mmproof {version('mmproof')} ({compiled.status()})")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An executable, formally checked model of the Linux page cache's policies.

    The areas are readahead, flags, rescue, slab, twolist and mglru. A version is named as in
    readahead@6.12, and a claim as in readahead.bounded-by-max.

    \b
    Examples:
      mmproof check --headline
      mmproof new readahead@6.12 > mine.py && mmproof check --with mine.py
      mmproof run --cold big.log -- tail big.log
    """
