"""The commands of `mmproof`."""

from typing import Annotated

import typer

from mmproof import compiled
from mmproof.cli.check import check
from mmproof.cli.conform import conform
from mmproof.cli.diff import diff
from mmproof.cli.listing import list_claims
from mmproof.cli.new import new
from mmproof.cli.replay import replay
from mmproof.cli.simulate import simulate

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(check)
app.command("list")(list_claims)
app.command()(new)
app.command()(diff)
app.command()(replay)
app.command()(conform)
app.command()(simulate)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"mmproof {version('mmproof')} ({compiled.status()})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An executable, formally checked model of the Linux page cache's policies."""
