"""`mmproof diff`: prove that two versions decide alike, or show a run on which they do not."""

import json
from os.path import lexists
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from mmproof.claims.catalog import built_in
from mmproof.cli.arguments import AsJson
from mmproof.cli.check import MAX_SEED, MAX_TIMEOUT
from mmproof.engines.job import Options, Verdict
from mmproof.errors import InputError
from mmproof.policies.base import Policy
from mmproof.processes.pool import Cause, run_in_child

_STATUSES = {Verdict.PROVED: 0, Verdict.BOUNDED: 0, Verdict.REFUTED: 1, Verdict.UNKNOWN: 3}


def diff(
    first: Annotated[str, Argument(metavar="A", help="A version, or a file that extends one.")],
    second: Annotated[str, Argument(metavar="B", help="Another.")],
    seed: Annotated[int, Option(metavar="N", help="The seed of the random search.")] = 0,
    timeout: Annotated[
        float, Option(metavar="S", help="Seconds for the whole comparison.")
    ] = Options.timeout,
    as_json: AsJson = False,
) -> None:
    """Prove that two versions decide alike, or show a run on which they differ.

    Exit status: 0 the same (proved, or within bounds), 1 different, 2 bad usage or input,
    3 unknown.
    """
    from mmproof.engines.diff.comparison import Comparison, compare, subjects_of
    from mmproof.report.diff import document, show

    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed must be from 0 to {MAX_SEED}, not {seed}")
    if not 0 < timeout <= MAX_TIMEOUT:
        raise InputError(f"--timeout must be above 0 and at most {MAX_TIMEOUT}, not {timeout:g}")
    catalog, names = built_in(), (first, second)
    versions = _version(first, timeout), _version(second, timeout)
    if not subjects_of(catalog, versions):
        raise InputError(f"{first} and {second} cannot be compared: no model runs them both")
    options = Options(seed=seed, timeout=timeout)
    answers, how = run_in_child(
        "comparison",
        lambda: (document(names, each) for each in compare(catalog, versions, options)),
        timeout,
    )
    # An early `unknown` says that the time ran out, which is untrue of a crash.
    if answers and not (how.cause is Cause.CRASHED and answers[-1]["verdict"] == Verdict.UNKNOWN):
        told = answers[-1]
    else:
        late = f"timed out after {timeout:g} s: a policy may never return; --timeout allows more"
        reason = late if how.cause is Cause.TIMED_OUT else how.reason
        told = document(names, Comparison(Verdict.UNKNOWN, reason))
    if as_json:
        print(json.dumps(told, indent=2))
    else:
        show(told)
    raise typer.Exit(_STATUSES[Verdict(told["verdict"])])


def _version(given: str, timeout: float) -> type[Policy]:
    """A version's name wins over a file of that name, which `./` then selects."""
    from mmproof.claims.patch import load_patch

    is_path = given.endswith(".py") or "/" in given or lexists(given)
    if given.lower() in built_in().policies or not is_path:
        return built_in().policy(given)
    return load_patch(Path(given), timeout).policy
