"""The error that blames the input, not the program."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Bad usage or a bad file. Its message is one line; the command exits with status 2."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, which suggests the nearest one."""
    nearest = difflib.get_close_matches(name[:200].lower(), sorted(known), n=1, cutoff=0.4)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {name[:200]!r}{hint}")
