"""`mmproof list`."""

from typing import Annotated

import typer

from mmproof.claims.catalog import built_in
from mmproof.cli.arguments import (
    AsJson,
    Patches,
    Promises,
    Selectors,
    TreeFolder,
    With,
    about_the_c,
    narrowed,
    patch_in,
    select,
    select_on,
)
from mmproof.report import as_json, listing
from mmproof.report.screen import Screen


def list_claims(
    selectors: Selectors = None,
    with_file: With = None,
    tree: TreeFolder = None,
    patches: Patches = None,
    promises: Promises = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Show assumptions and sources too.")
    ] = False,
    json: AsJson = False,
) -> None:
    """List the claims, and what is expected of each version.

    Without a selector or --verbose, an index: each area's versions and claim ids.

    Example: mmproof list readahead@6.12 --promises
    """
    patch = patch_in(with_file, tree, patches)
    selected = select_on(patch, selectors or []) if patch else select(built_in(), selectors or [])
    selected = narrowed(selected, promises)
    selected, left_out = about_the_c(selected) if tree else (selected, {})
    listed = listing.by_claim(selected)
    if json:
        print(as_json.claims(listed))
    elif not (selectors or patch or verbose):
        listing.show_index(listed)
    else:
        listing.show(listed, verbose or len(listed) == 1)
    if left_out and not json:
        from mmproof.report.tree import show_left_out

        show_left_out(Screen(), left_out)
