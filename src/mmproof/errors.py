"""The error that blames the input, not the program."""

import difflib
import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any


class InputError(Exception):
    """Bad usage or a bad file. The command prints its one line and its notes, and exits with 2."""


class ClaimError(InputError):
    """A claim, a lemma or a model is so written that it can have no verdict."""


def claim_error(definition: Any, cause: str) -> ClaimError:
    """An error that gives the file and the line of a function or a class."""
    if inspect.isfunction(definition):
        file, line = definition.__code__.co_filename, definition.__code__.co_firstlineno
        return ClaimError(f"{Path(file).name}:{line}: {definition.__name__} {cause}")
    try:
        place = f"{Path(inspect.getfile(definition)).name}:{inspect.getsourcelines(definition)[1]}"
    except (OSError, TypeError):  # It was typed at a prompt.
        place = definition.__module__
    return ClaimError(f"{place}: {definition.__name__} {cause}")


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, which suggests the nearest one."""
    nearest = difflib.get_close_matches(name[:200].lower(), sorted(known), n=1, cutoff=0.4)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {name[:200]!r}{hint}")
