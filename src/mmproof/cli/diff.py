"""`mmproof diff`: prove that two versions decide alike, or show a run on which they do not."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from os.path import lexists
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from typer import Argument, Option

from mmproof.claims.catalog import built_in
from mmproof.claims.patch import Patch, load_patch
from mmproof.cli.arguments import AsJson, Patches, TreeFolder, Truths, tree_in, warn_of
from mmproof.cli.check import MAX_SEED, MAX_TIMEOUT
from mmproof.engines.job import Options, Verdict
from mmproof.errors import InputError
from mmproof.policies.base import Policy
from mmproof.processes.pool import Cause, run_in_child

if TYPE_CHECKING:
    from mmproof.ctree.load import LoadedTree
    from mmproof.ctree.watched import Change
    from mmproof.engines.diff.comparison import Comparison
    from mmproof.report.diff import Document

_STATUSES = {Verdict.PROVED: 0, Verdict.BOUNDED: 0, Verdict.REFUTED: 1, Verdict.UNKNOWN: 3}


def diff(
    first: Annotated[
        str | None, Argument(metavar="A", help="A version, or a file that extends one.")
    ] = None,
    second: Annotated[str | None, Argument(metavar="B", help="Another, or else --tree.")] = None,
    tree: TreeFolder = None,
    patches: Patches = None,
    true: Truths = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of the random search.")] = 0,
    timeout: Annotated[
        float, Option(metavar="S", help="Seconds for the whole comparison.")
    ] = Options.timeout,
    as_json: AsJson = False,
) -> None:
    """Prove that two versions decide alike, or show a run on which they differ.

    With --tree, the tree is B. Then A may be left out: it is the tree without its patches, or
    else its base. If A is mglru@6.12 or twolist@6.12, a few of reclaim's functions are compared.

    Exit status: 0 the same (proved, or within bounds), 1 different, 2 bad usage or input,
    3 unknown.

    Example: mmproof diff readahead@6.12 readahead@6.18
    """
    from mmproof.ctree.reclaim import FUNCTIONS
    from mmproof.engines.diff.comparison import Comparison, compare, subjects_of
    from mmproof.engines.diff.entry_points import compare_tree
    from mmproof.report.diff import document

    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed must be from 0 to {MAX_SEED}, not {seed}")
    if not 0 < timeout <= MAX_TIMEOUT:
        raise InputError(f"--timeout must be above 0 and at most {MAX_TIMEOUT}, not {timeout:g}")
    if (second is None) == (tree is None):
        raise InputError("diff compares A with B, or with --tree in place of B")
    options = Options(seed=seed, timeout=timeout)
    if tree and first and first.lower() in FUNCTIONS and not true:
        _finish(_reclaim(first, tree, patches or [], options), as_json)
    catalog, loaded = built_in(), tree_in(tree, patches, true=true)
    if loaded:
        warn_of(loaded)
        other, changes = _compared_with(loaded, first, timeout)
        versions = other.policy if isinstance(other, Patch) else other, loaded.policy
        names = first or versions[0].name, loaded.policy.name
    else:
        names, changes = (str(first), str(second)), ()
        versions = _version(names[0], timeout), _version(names[1], timeout)
    if not subjects_of(catalog, versions):
        raise InputError(f"{' and '.join(names)} cannot be compared: no model runs them both")
    search = partial(compare_tree, other, loaded) if loaded else partial(compare, catalog, versions)
    told = _last_answer(names, search, options)
    if changes and told["verdict"] != Verdict.UNKNOWN:
        found = "differ" if told["verdict"] == Verdict.REFUTED else "are the same"
        reason = f"it rests on the changed {changes[0]}; with the model's instead they {found}"
        told = document(names, Comparison(Verdict.UNKNOWN, reason))
    _finish(told, as_json)


def _reclaim(version: str, root: Path, patches: list[Path], options: Options) -> "Document":
    from mmproof.ctree.load import patched_folder
    from mmproof.ctree.reclaim import load_reclaim
    from mmproof.engines.diff.entry_points import compare_functions

    tree = load_reclaim(patched_folder(root, patches), built_in().policy(version))
    return _last_answer((version, tree.policy.name), partial(compare_functions, tree), options)


def _last_answer(
    names: Sequence[str], search: "Callable[[Options], Iterator[Comparison]]", options: Options
) -> "Document":
    from mmproof.engines.diff.comparison import Comparison
    from mmproof.report.diff import document

    timeout = options.timeout
    answers, how = run_in_child(
        "comparison", lambda: (document(names, each) for each in search(options)), timeout
    )
    # An early `unknown` says that the time ran out, which is untrue of a crash.
    if answers and not (how.cause is Cause.CRASHED and answers[-1]["verdict"] == Verdict.UNKNOWN):
        told = answers[-1]
    else:
        late = f"timed out after {timeout:g} s: a policy may never return; --timeout allows more"
        reason = late if how.cause is Cause.TIMED_OUT else how.reason
        told = document(names, Comparison(Verdict.UNKNOWN, reason))
    return told


def _finish(told: "Document", as_json: bool) -> NoReturn:
    from mmproof.report.diff import show

    if as_json:
        print(json.dumps(told, indent=2))
    else:
        show(told)
    raise typer.Exit(_STATUSES[Verdict(told["verdict"])])


def _compared_with(
    tree: "LoadedTree", given: str | None, timeout: float
) -> "tuple[type[Policy] | Patch, tuple[Change, ...]]":
    """With what either side has changed of the code that is not translated."""
    from mmproof.ctree.folder import Folder
    from mmproof.ctree.load import load_tree

    if given is not None or not tree.patches:
        return tree.base if given is None else _version(given, timeout), tree.changes
    unpatched = load_tree(Folder(tree.folder.root), "unpatched")
    return unpatched, tree.changes + unpatched.changes


def _version(given: str, timeout: float) -> type[Policy]:
    """A version's name wins over a file of that name, which `./` then selects."""
    is_path = given.endswith(".py") or "/" in given or lexists(given)
    if given.lower() in built_in().policies or not is_path:
        return built_in().policy(given)
    return load_patch(Path(given), timeout).policy
