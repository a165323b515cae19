"""`mmproof replay`: play traces step by step, and say whether each does what it says."""

import sys
from collections import Counter
from contextlib import ExitStack, redirect_stdout
from dataclasses import replace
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
    require_apart,
    require_file,
)
from mmproof.errors import InputError
from mmproof.files import printable, write_text

if TYPE_CHECKING:
    from mmproof.claims.catalog import Catalog
    from mmproof.claims.patch import Patch
    from mmproof.cli.replay_live import LiveReplay
    from mmproof.policies.base import Policy
    from mmproof.report.replay import ReplayReport
    from mmproof.traces.replay import Replay

_AS_EXPECTED, _DIFFERS, _BAD_INPUT = 0, 1, 2


def replay(
    traces: Annotated[
        list[Path],
        # Typer would stop at the first unreadable file, and the others are still to be played.
        typer.Argument(
            metavar="TRACE...",
            help="Trace files, folders of them, or kept traces by name: CLAIM@VERSION.",
            readable=False,
        ),
    ],
    policy: Annotated[
        str | None,
        typer.Option("--policy", metavar="POLICY", help="Try the traces on this version instead."),
    ] = None,
    with_file: With = None,
    tree: TreeFolder = None,
    patches: Patches = None,
    true: Truths = None,
    full: Annotated[bool, typer.Option("--full", help="Fold nothing: show every step.")] = False,
    live: Annotated[
        bool, typer.Option("--live", help="Also make the calls on the running kernel.")
    ] = False,
    image: ImageFile = None,
    modules: Modules = None,
    record: Annotated[
        Path | None,
        typer.Option("--record", metavar="FILE", help="Write what the kernel did, as a recording."),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option("--dir", metavar="DIR", help="Put the scratch file here.  [default: .]"),
    ] = None,
    kernel: Annotated[
        str | None,
        typer.Option("--kernel", metavar="SERIES", help="Take the real kernel for this one."),
    ] = None,
    emit_c: Annotated[
        bool, typer.Option("--emit-c", help="Print one trace as a stand-alone C program.")
    ] = False,
    itf: Annotated[
        bool, typer.Option("--itf", help="Print one trace in the Informal Trace Format.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the ITF here.")
    ] = None,
) -> None:
    """Play traces step by step, and show where the promise breaks.

    Exits with 0 if each trace does what it says, 1 if one does not, and 2 for bad input or a trace
    that cannot run on a real kernel.

    Example: mmproof replay readahead.miss-reads-missed-page@2007
    """
    from mmproof.claims.catalog import built_in
    from mmproof.report.replay import ReplayReport

    patch = patch_in(with_file, tree, patches, true=true)
    sources = [*(with_file or []), *(patches or [])]
    catalog, other = (patch.catalog, _policy_for(traces, patch)) if patch else (built_in(), None)
    if policy is not None:
        other = catalog.policy(policy)
    _require_one_kernel(live, image, folder, kernel, record)
    _require_one_export(len(traces), live or image is not None, emit_c, itf, output)
    if record:
        require_file(record)
        require_apart(record, [*traces, *sources, image])
    guest = image_in(image, modules)
    if itf:
        raise typer.Exit(_itf(traces[0], other, catalog, output, sources))
    if emit_c:
        raise typer.Exit(_emit_c(traces[0], other, catalog))
    report = ReplayReport(catalog, full)
    on_kernel = None
    statuses: Counter[int] = Counter()
    with ExitStack() as stack:
        if live or guest:
            from mmproof.cli.replay_live import LiveReplay

            on_kernel = LiveReplay(guest or folder or Path(), kernel, full, stack)
        for given in traces:
            try:
                paths = _files_of(given)
                statuses.update(_play(path, other, catalog, report, on_kernel) for path in paths)
            except InputError as error:
                statuses[_refuse(error)] += 1
    if record and on_kernel:
        on_kernel.save(record)
    if statuses.total() > 1:
        report.summary(statuses[_AS_EXPECTED], statuses[_DIFFERS], statuses[_BAD_INPUT])
    raise typer.Exit(max(statuses))


def _require_one_kernel(
    live: bool, image: Path | None, folder: Path | None, kernel: str | None, record: Path | None
) -> None:
    if live and image:
        raise InputError("--live and --image do not go together")
    if not live and (folder or (kernel is not None and not image)):
        raise InputError("--dir and --kernel go with --live, and --kernel also with --image")
    if record and not (live or image):
        raise InputError("--record goes with --live or --image")


def _require_one_export(
    traces: int, live: bool, emit_c: bool, itf: bool, output: Path | None
) -> None:
    if output and not itf:
        raise InputError("--output goes with --itf")
    if emit_c and (live or traces > 1):
        raise InputError("--emit-c takes one trace, and does not go with --live or --image")
    if itf and (live or emit_c or traces > 1):
        raise InputError(
            "--itf takes one trace, and does not go with --live or --emit-c, or --image"
        )


def _files_of(given: Path) -> list[Path]:
    from mmproof.files import is_folder
    from mmproof.traces.format import traces_in

    paths = traces_in(given) if is_folder(given) else [given]
    if not paths:
        raise InputError(f"{given}: this folder holds no trace (*.json)")
    return paths


def _policy_for(traces: list[Path], patch: "Patch") -> "type[Policy]":
    """A trace of equality is about a tree's decisions alone, and cannot be run on its own loops."""
    from mmproof.traces.kept import find_trace

    plain: Patch | None = getattr(patch, "with_model_loops", None)
    if plain and all(
        it.is_file() and find_trace(it, patch.catalog).claim.compares for it in traces
    ):
        return plain.policy
    return patch.policy


def _replayed(
    path: Path, other: "type[Policy] | None", catalog: "Catalog"
) -> "tuple[Replay, type[Policy]]":
    """The replay, and the policy that the trace was written for."""
    from mmproof.traces.kept import find_trace
    from mmproof.traces.replay import replay as replay_trace

    trace = find_trace(path, catalog)
    if other is not None and not trace.claim.applies_to(other):
        raise InputError(f"{path}: {trace.claim.id} does not apply to {other.name}")
    if other is not None:
        from mmproof.ctree.claims import why_not_about

        if trace.claim.compares and other.unprovable:
            raise InputError(f"{path}: on a tree whose loops have changed, replay it by itself")
        if cause := why_not_about(trace.claim, other):
            raise InputError(f"{path}: {trace.claim.id} does not apply to a tree's C: {cause}")
    with guarded(other):
        return replay_trace(replace(trace, policy=other or trace.policy)), trace.policy


def _play(
    path: Path,
    other: "type[Policy] | None",
    catalog: "Catalog",
    report: "ReplayReport",
    on_kernel: "LiveReplay | None",
) -> int:
    try:
        played, written_for = _replayed(path, other, catalog)
        report.show(path, played, written_for=written_for)
        kernel_agrees = on_kernel is None or on_kernel.agrees(path, played)
    except InputError as error:
        return _refuse(error)
    return _AS_EXPECTED if played.as_expected and kernel_agrees else _DIFFERS


def _emit_c(path: Path, other: "type[Policy] | None", catalog: "Catalog") -> int:
    from mmproof.kernel.host import Unfit
    from mmproof.kernel.program import c_program
    from mmproof.kernel.script import script_of

    played, _ = _replayed(path, other, catalog)
    try:
        print(c_program(played, script_of(played)), end="")
    except Unfit as error:
        raise InputError(f"{path}: cannot be a C program: {error}") from None
    return _status_of_export(path, played)


def _itf(
    path: Path,
    other: "type[Policy] | None",
    catalog: "Catalog",
    output: Path | None,
    patches: list[Path],
) -> int:
    from mmproof.traces import itf

    if output:
        require_file(output)
        require_apart(output, [path, *patches])
    with redirect_stdout(sys.stderr):  # A user's policy may print.
        played, _ = _replayed(path, other, catalog)
        text = itf.dumps(played)
    if output:
        write_text(output, text)
    else:
        print(text, end="")
    return _status_of_export(path, played)


def _status_of_export(path: Path, played: "Replay") -> int:
    if not played.as_expected:
        said = f"the trace says '{played.trace.expected}', but the outcome is '{played.ending}'"
        typer.echo(f"mmproof: {printable(str(path))}: {said}", err=True)
    return _AS_EXPECTED if played.as_expected else _DIFFERS


def _refuse(error: InputError) -> int:
    typer.echo(f"mmproof: {printable(str(error))}", err=True)
    return _BAD_INPUT
