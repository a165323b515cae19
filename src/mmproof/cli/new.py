"""`mmproof new`."""

from typing import Annotated

import typer

from mmproof.claims.catalog import built_in
from mmproof.report.template import starting_file


def new(
    policy: Annotated[
        str, typer.Argument(metavar="POLICY", help="The version to change, such as readahead@2007.")
    ],
) -> None:
    """Print a file that extends a version, for `check --with`.

    Example: mmproof new readahead@6.12 > mine.py
    """
    print(starting_file(built_in().policy(policy)), end="")
