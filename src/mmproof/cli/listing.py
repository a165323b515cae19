"""`mmproof list`."""

from typing import Annotated

import typer

from mmproof.claims.catalog import built_in
from mmproof.cli.arguments import (
    AsJson,
    Promises,
    Selectors,
    With,
    narrowed,
    patch_in,
    select,
    select_on,
)
from mmproof.report import as_json, listing


def list_claims(
    selectors: Selectors = None,
    with_file: With = None,
    promises: Promises = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Show assumptions and sources too.")
    ] = False,
    json: AsJson = False,
) -> None:
    """List the claims, and what is expected of each version."""
    patch = patch_in(with_file)
    selected = select_on(patch, selectors or []) if patch else select(built_in(), selectors or [])
    listed = listing.by_claim(narrowed(selected, promises))
    if json:
        print(as_json.claims(listed))
    else:
        listing.show(listed, verbose or len(listed) == 1)
