"""`mmproof replay`: play traces step by step, and say whether each does what it says."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmproof.errors import InputError
from mmproof.files import printable

if TYPE_CHECKING:
    from mmproof.claims.catalog import Catalog
    from mmproof.policies.base import Policy
    from mmproof.report.replay import ReplayReport

_AS_EXPECTED, _DIFFERS, _BAD_INPUT = 0, 1, 2


def replay(
    traces: Annotated[
        list[Path],
        # Typer would stop at the first unreadable file, and the others are still to be played.
        typer.Argument(metavar="TRACE...", help="Trace files, or folders of them.", readable=False),
    ],
    policy: Annotated[
        str | None,
        typer.Option("--policy", metavar="POLICY", help="Try the traces on this version instead."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Fold nothing: show every step.")] = False,
) -> None:
    """Play traces step by step, and show where the promise breaks.

    Exits with 0 if each trace does what it says, 1 if one does not, and 2 for bad input.
    """
    from mmproof.claims.catalog import built_in
    from mmproof.report.replay import ReplayReport

    catalog = built_in()
    other = None if policy is None else catalog.policy(policy)
    report = ReplayReport(catalog, full)
    statuses: Counter[int] = Counter()
    for given in traces:
        try:
            statuses.update(_play(path, other, catalog, report) for path in _files_of(given))
        except InputError as error:
            statuses[_refuse(error)] += 1
    if statuses.total() > 1:
        report.summary(statuses[_AS_EXPECTED], statuses[_DIFFERS], statuses[_BAD_INPUT])
    raise typer.Exit(max(statuses))


def _files_of(given: Path) -> list[Path]:
    from mmproof.files import is_folder
    from mmproof.traces.format import traces_in

    paths = traces_in(given) if is_folder(given) else [given]
    if not paths:
        raise InputError(f"{given}: this folder holds no trace (*.json)")
    return paths


def _play(
    path: Path, other: "type[Policy] | None", catalog: "Catalog", report: "ReplayReport"
) -> int:
    from mmproof.traces.format import read_trace
    from mmproof.traces.replay import replay as replay_trace

    try:
        trace = read_trace(path, catalog)
    except InputError as error:
        return _refuse(error)
    if other is not None and not trace.claim.applies_to(other):
        return _refuse(InputError(f"{path}: {trace.claim.id} does not apply to {other.name}"))
    played = replay_trace(replace(trace, policy=other or trace.policy))
    report.show(path, played, written_for=trace.policy)
    return _AS_EXPECTED if played.as_expected else _DIFFERS


def _refuse(error: InputError) -> int:
    typer.echo(f"mmproof: {printable(str(error))}", err=True)
    return _BAD_INPUT
