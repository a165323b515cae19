"""`mmproof conform`: hold the model to recordings of real kernels, or to one that runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmproof.claims.guard import guarded
from mmproof.cli.arguments import (
    ImageFile,
    Modules,
    Patches,
    TreeFolder,
    Truths,
    With,
    image_in,
    patch_in,
)
from mmproof.cli.check import TRACES
from mmproof.errors import InputError
from mmproof.files import is_folder, printable

if TYPE_CHECKING:
    from mmproof.kernel.models import Models
    from mmproof.kernel.outcome import Conformance

_MATCHES, _DIFFERS, _BAD_INPUT = 0, 1, 2
_COUNT = 60


def conform(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Recordings, or folders of them.", readable=False),
    ] = None,
    with_file: With = None,
    tree: TreeFolder = None,
    patches: Patches = None,
    true: Truths = None,
    live: Annotated[bool, typer.Option("--live", help="Try the running kernel.")] = False,
    image: ImageFile = None,
    modules: Modules = None,
    folder: Annotated[
        Path | None,
        typer.Option("--dir", metavar="DIR", help="Put the scratch file here.  [default: .]"),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Seed the live scenarios.  [default: 0]")
    ] = None,
    count: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=100_000, help=f"Run this many of them.  [default: {_COUNT}]"
        ),
    ] = None,
    reclaim: Annotated[
        str | None,
        typer.Option(metavar="KINDS", help="With --image: only reclaim of writes, folios or swap."),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help=f"Save live mismatches here.  [default: {TRACES}]"),
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all live scenarios as a recording.")
    ] = None,
    kernel: Annotated[
        str | None,
        typer.Option("--kernel", metavar="SERIES", help="Use this kernel's model, such as 6.12."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    full: Annotated[bool, typer.Option("--full", help="Show every mismatch whole.")] = False,
) -> None:
    """Compare the model with real kernels, page for page.

    Exits with 0 if all scenarios match, 1 if one does not, and 2 for bad input.

    Example: mmproof conform --image bzImage
    """
    from mmproof.claims.catalog import built_in
    from mmproof.kernel.models import Models

    patch = patch_in(with_file, tree, patches, true=true)
    models = Models(built_in(), kernel, (patch.policy,) if patch else ())
    guest = image_in(image, modules)
    if guest and (live or folder):
        raise InputError("--image boots a kernel with a disk of its own, so no --live and no --dir")
    if reclaim is not None and not guest:
        raise InputError("--reclaim goes with --image")
    if live or guest:
        from mmproof.cli.conform_live import LiveRun, kinds_in

        if files:
            option = "--live" if live else "--image"
            raise InputError(f"{option} makes its own scenarios, and takes no recording")
        where = folder or Path(), seed or 0, count or _COUNT, save or TRACES, record
        run = LiveRun(models, *where, guest, kinds_in(reclaim))
        raise typer.Exit(_status(_using_stand_ins(run.run(as_json, full), models)))
    if any(option is not None for option in (folder, seed, count, save, record)):
        raise InputError("--dir, --seed, --count, --save and --record go with --live or --image")
    if not files:
        raise InputError("name a recording, or give --live to try the running kernel, or --image")
    raise typer.Exit(_recorded(files, models, as_json, full))


def _recorded(files: list[Path], models: "Models", as_json: bool, full: bool) -> int:
    from mmproof.kernel.compare import conform_file
    from mmproof.report.conform import ConformReport
    from mmproof.report.conform_json import conform_json

    report = ConformReport(full)
    outcomes: list[Conformance] = []
    errors: list[str] = []
    for path in [path for given in files for path in _files_of(given)]:
        try:
            with guarded(*models.stand_ins):
                found = list(conform_file(path, models))
        except InputError as error:
            errors.append(printable(str(error)))
            typer.echo(f"mmproof: {errors[-1]}", err=True)
            continue
        outcomes += found
        if not as_json:
            report.group(str(path), found)
    if outcomes and as_json:
        print(conform_json(outcomes, errors=errors))
    elif outcomes:
        report.summary(outcomes, len(errors))
    return _BAD_INPUT if errors else _status(_using_stand_ins(outcomes, models))


def _files_of(given: Path) -> list[Path]:
    paths = sorted(given.rglob("*.jsonl")) if is_folder(given) else [given]
    if not paths:
        raise InputError(f"{given}: this folder holds no recording (*.jsonl)")
    return paths


def _using_stand_ins(outcomes: "list[Conformance]", models: "Models") -> "list[Conformance]":
    """A match says nothing of a file whose policy took no part in it."""
    for policy in models.stand_ins:
        if policy not in models.used:
            raise InputError(
                f"{policy.name} was not used: no scenario is for the version it extends"
            )
    return outcomes


def _status(outcomes: "list[Conformance]") -> int:
    return _DIFFERS if any(outcome.is_failure for outcome in outcomes) else _MATCHES
