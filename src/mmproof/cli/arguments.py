"""Arguments that commands share, and the checks that are made before any long run."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.language import Claim
from mmproof.claims.patch import IMPORT_TIMEOUT, Patch, load_patch
from mmproof.errors import InputError
from mmproof.files import printable
from mmproof.kernel.guest.image import Image, open_image
from mmproof.policies.base import Policy

if TYPE_CHECKING:
    from mmproof.ctree.load import LoadedTree


def _names(incomplete: str) -> list[str]:
    catalog = built_in()
    names = {*catalog.policies, *catalog.claims, *(it.area for it in catalog.claims.values())}
    return sorted(name for name in names if name.startswith(incomplete))


Selectors = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[SELECTOR]...",
        help="An area (readahead, flags, rescue, slab, twolist, mglru, replacement or machine), a "
        "policy or a claim id. Without one, everything.",
        autocompletion=_names,
        show_default=False,
    ),
]
Promises = Annotated[
    bool,
    typer.Option("--promises", help="Leave out the rules, which any deliberate change breaks."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead.")]
With = Annotated[
    list[Path] | None,
    typer.Option(
        "--with", metavar="FILE", readable=False, help="Use the policy in this file; see `new`."
    ),
]
TreeFolder = Annotated[
    Path | None,
    typer.Option("--tree", metavar="DIR", readable=False, help="Use this Linux tree's readahead."),
]
Patches = Annotated[
    list[Path] | None,
    typer.Option(
        "--patch",
        metavar="FILE",
        readable=False,
        help="Apply this diff or mail to a copy of the tree. May be repeated.",
    ),
]
Truths = Annotated[
    list[str] | None,
    typer.Option(
        "--true",
        metavar="NAME",
        help="Take the tree's free Boolean as true. May be repeated.",
    ),
]
ImageFile = Annotated[
    Path | None,
    typer.Option("--image", metavar="VMLINUZ", readable=False, help="Boot this kernel under QEMU."),
]
Modules = Annotated[
    Path | None,
    typer.Option(metavar="DIR", readable=False, help="That kernel's lib/modules/RELEASE folder."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run the jobs on this Dask cluster, not in processes."),
]


def patch_in(
    given: list[Path] | None,
    tree: Path | None = None,
    patches: list[Path] | None = None,
    timeout: float = IMPORT_TIMEOUT,
    true: list[str] | None = None,
) -> Patch | None:
    """`--with` is a list only so that a second file is refused, and not the first one dropped."""
    if loaded := tree_in(tree, patches, given, true):
        warn_of(loaded)
        return loaded
    if given and len(given) > 1:
        raise InputError("--with takes one file; `mmproof diff` compares two")
    return load_patch(given[0], timeout) if given else None


def tree_in(
    tree: Path | None,
    patches: list[Path] | None,
    with_file: list[Path] | None = None,
    true: list[str] | None = None,
) -> "LoadedTree | None":
    if tree is None:
        if patches:
            raise InputError("--patch goes with --tree, which names the tree that it is for")
        if true:
            raise InputError("--true goes with --tree")
        return None
    if with_file:
        raise InputError("--with and --tree do not go together")
    from mmproof.ctree.load import open_tree

    return open_tree(tree, patches or [], true or [])


def warn_of(tree: "LoadedTree") -> None:
    from mmproof.report.tree import warnings

    for warning in warnings(tree):
        print(printable(f"mmproof: warning: {warning}"), file=sys.stderr)


def image_in(image: Path | None, modules: Path | None) -> Image | None:
    if modules and not image:
        raise InputError("--modules goes with --image")
    return open_image(image, modules) if image else None


def select(catalog: Catalog, selectors: Sequence[str]) -> list[tuple[Claim, type[Policy]]]:
    """What the selectors name. A claim or policy that is named to no effect is an error."""
    for name in (it for it in selectors if it.lower().endswith(".py")):
        raise InputError(f"{name} is a file, and no selector; give it as --with {name}")
    selected = catalog.select(selectors)
    used = {name for claim, policy in selected for name in (claim.id, claim.area, policy.name)}
    for selector in selectors:
        if selector.lower() in catalog.claims.keys() - used:
            raise InputError(f"{selector} applies to none of the selected policies")
        if selector.lower() in catalog.policies.keys() - used:
            raise InputError(f"none of the selected claims applies to {selector}")
    if not selected:
        raise InputError("the selectors name no claim")
    return selected


def narrowed(
    selected: list[tuple[Claim, type[Policy]]], promises: bool
) -> list[tuple[Claim, type[Policy]]]:
    kept = [(claim, policy) for claim, policy in selected if claim.is_promise or not promises]
    if not kept:
        raise InputError("--promises leaves nothing: all the selected claims are rules")
    return kept


def select_on(patch: Patch, selectors: Sequence[str]) -> list[tuple[Claim, type[Policy]]]:
    return [(claim, patch.policy) for claim in patch.catalog.claims_of(patch.policy, selectors)]


def about_the_c(
    selected: list[tuple[Claim, type[Policy]]],
) -> tuple[list[tuple[Claim, type[Policy]]], dict[Claim, str]]:
    """The claims that apply to a tree, and why each of the others does not."""
    from mmproof.ctree.claims import why_not_about

    left_out = {claim: why for claim, policy in selected if (why := why_not_about(claim, policy))}
    if len(left_out) == len(selected):
        claim, cause = next(iter(left_out.items()))
        raise InputError(f"{claim.id} does not apply to a tree's C: {cause}")
    return [pair for pair in selected if pair[0] not in left_out], left_out


def require_folder(path: Path) -> None:
    """Refuse a folder that could not be made or written to. Nothing is made yet."""
    _require_folder(path, blame=path)


def require_file(path: Path) -> None:
    """Refuse a file that could not be written. Nothing is made yet."""
    if path.is_dir():
        raise InputError(f"{path}: cannot write: it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: cannot write: permission denied")
    if path.is_file() or not path.exists():
        _require_folder(Path(os.path.realpath(path)).parent, blame=path)


def require_apart(output: Path, others: Iterable[Path | None]) -> None:
    """Refuse to write over a file that the same command reads or writes."""
    if os.path.realpath(output) in map(os.path.realpath, filter(None, others)):
        raise InputError(f"{output}: cannot write: the command uses this file for something else")


def _require_folder(folder: Path, blame: Path) -> None:
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise InputError(f"{blame}: cannot write: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{blame}: cannot write: {nearest} is not writable")
