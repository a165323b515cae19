"""The kept traces: each does what it says, and every expected failure has one."""

from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Expected
from mmproof.traces.format import name_of, read_trace, traces_in
from mmproof.traces.kept import FOLDER, find_trace
from mmproof.traces.replay import Ending, replay

PATHS = traces_in(FOLDER)
EXPECTED_FAILURES = [
    pytest.param(claim, policy, id=f"{claim.id}-{policy.name}")
    for claim, policy in built_in().select()
    if claim.expected(policy) is Expected.FAILS
]


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.relative_to(FOLDER).as_posix())
def test_trace_does_what_it_says(path):
    played = replay(read_trace(path, built_in()))
    assert played.as_expected, (
        f"the trace says '{played.trace.expected}', but the outcome is '{played.ending}';"
        f" see: mmproof replay {path}"
    )


@pytest.mark.slow
@pytest.mark.parametrize(("claim", "policy"), EXPECTED_FAILURES)
def test_expected_failure_has_a_trace(claim, policy):
    """If none is found, make one: mmproof check CLAIM POLICY --save checks/traces"""
    trace = find_trace(Path(name_of(claim, policy)), built_in())
    assert (trace.claim, trace.policy, replay(trace).ending) == (claim, policy, Ending.FAILS)
