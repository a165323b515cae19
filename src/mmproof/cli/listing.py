"""`mmproof list`."""

from typing import Annotated

import typer

from mmproof.claims.catalog import built_in
from mmproof.cli.arguments import AsJson, Selectors, With, patch_in, select
from mmproof.report import as_json, listing


def list_claims(
    selectors: Selectors = None,
    with_file: With = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Show assumptions and sources too.")
    ] = False,
    json: AsJson = False,
) -> None:
    """List the claims, and what is expected of each version."""
    if patch := patch_in(with_file):
        claims = patch.catalog.claims_of(patch.policy, selectors or [])
        listed = listing.by_claim([(claim, patch.policy) for claim in claims])
    else:
        listed = listing.by_claim(select(built_in(), selectors or []))
    if json:
        print(as_json.claims(listed))
    else:
        listing.show(listed, verbose or len(listed) == 1)
