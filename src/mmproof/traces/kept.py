"""The traces that ship with mmproof, found by their names or by what they refute."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from mmproof import files
from mmproof.claims.catalog import Catalog
from mmproof.claims.guard import guarded
from mmproof.claims.language import Claim, Expected
from mmproof.errors import InputError, unknown_name
from mmproof.policies.base import Policy
from mmproof.traces.format import name_of, read_trace, traces_in
from mmproof.traces.replay import Ending, replay
from mmproof.traces.trace import Trace

FOLDER = files.shipped("checks/traces")


@cache
def _paths() -> list[Path]:
    """Those in subfolders come last: they are the longer runs, made for a real kernel."""
    return sorted(traces_in(FOLDER), key=lambda path: len(path.parts))


def counterexamples(
    claim: Claim, policy: type[Policy], catalog: Catalog
) -> Iterator[tuple[Path, Trace]]:
    """The traces of a policy or its ancestors that break the claim on it, the nearest first."""
    paths = [path for path in _paths() if path.name.startswith(f"{claim.id}@")]
    traces = {path: read_trace(path, catalog) for path in paths}
    for ancestor in policy.__mro__:
        for path in (each for each in paths if traces[each].policy is ancestor):
            moved = replace(traces[path], policy=policy, expected=Expected.FAILS)
            if replay(moved).ending is Ending.FAILS:
                yield path, moved


def find_trace(given: Path, catalog: Catalog) -> Trace:
    """The trace in a file or, if there is no such file, the kept one called CLAIM@VERSION."""
    if not _is_name(given):
        return read_trace(given, catalog)
    name = given.name.lower()
    for path in _paths():
        if path.stem == name:
            return read_trace(path, catalog)
    pairs = {name_of(claim, policy): (claim, policy) for claim, policy in catalog.select()}
    if name not in pairs:
        failing = (
            each
            for each, (claim, policy) in pairs.items()
            if claim.expected(policy) is Expected.FAILS
        )
        raise unknown_name("file or kept trace", given.name, failing)
    claim, policy = pairs[name]
    with guarded(policy):
        for _, trace in counterexamples(claim, policy, catalog):
            return trace
    others = [path.stem for path in _paths() if path.name.startswith(f"{claim.id}@")]
    hint = f"; did you mean {others[0]!r}?" if others else ""
    raise InputError(f"no kept trace breaks {claim.id} on {policy.name}{hint}")


def _is_name(given: Path) -> bool:
    try:
        given.lstat()
    except FileNotFoundError:
        return len(given.parts) == 1 and given.suffix.lower() != ".json"
    except OSError:
        pass  # Reading the file says what is wrong.
    return False
