"""The kept traces: each does what it says, and every expected failure has one."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Expected
from mmproof.errors import InputError
from mmproof.traces.format import read_trace, traces_in
from mmproof.traces.replay import Ending, replay

FOLDER = Path(__file__).parent / "traces"
PATHS = traces_in(FOLDER)
EXPECTED_FAILURES = [
    pytest.param(claim, policy, id=f"{claim.id}-{policy.name}")
    for claim, policy in built_in().select()
    if claim.expected(policy) is Expected.FAILS
]


@pytest.fixture(scope="module")
def kept():
    traces = []
    for path in PATHS:
        with suppress(InputError):  # That file's own test reports it.
            traces.append(read_trace(path, built_in()))
    return traces


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.relative_to(FOLDER).as_posix())
def test_trace_does_what_it_says(path):
    played = replay(read_trace(path, built_in()))
    assert played.as_expected, (
        f"the trace says '{played.trace.expected}', but the outcome is '{played.ending}';"
        f" see: mmproof replay {path}"
    )


@pytest.mark.parametrize(("claim", "policy"), EXPECTED_FAILURES)
def test_expected_failure_has_a_trace(claim, policy, kept):
    """A trace kept for an ancestor counts, if it fails on this version too."""
    endings = [
        replay(replace(trace, policy=policy)).ending
        for trace in kept
        if trace.claim is claim and issubclass(policy, trace.policy)
    ]
    assert Ending.FAILS in endings, (
        f"no kept trace fails; make one: mmproof check {claim.id} {policy.name} --save {FOLDER}"
    )
