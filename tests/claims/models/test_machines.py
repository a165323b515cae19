"""The state machine of every model on every policy, with the claims that are expected to hold."""

import sys

import pytest

from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.language import Expected
from mmproof.engines.job import Engine, Options
from mmproof.engines.plan import plan
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.traces.format import read_trace
from mmproof.traces.replay import Ending, replay


def machines(catalog, *selectors):
    holding = [
        (claim, policy)
        for claim, policy in catalog.select(selectors)
        if claim.model and claim.expected(policy) is Expected.HOLDS
    ]
    return plan(catalog, holding, Options(), [Engine.HYPOTHESIS])


@pytest.mark.slow
@pytest.mark.parametrize(
    "job", machines(built_in()), ids=lambda job: f"{job.policy.name}-{job.model.__name__}"
)
def test_promises_hold(job, run_machine):
    run_machine(job)


class Uncapped(OnDemand):
    name = "readahead@uncapped"

    def get_next_ra_size(self, current, maximum):
        return 2 * current


def test_a_failure_saves_a_trace_and_prints_its_path(run_machine, tmp_path, monkeypatch):
    catalog = Catalog([*built_in().modules, sys.modules[__name__]])
    (job,) = machines(catalog, Uncapped.name, "readahead.bounded-by-max")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pytest.fail.Exception) as failure:
        run_machine(job)
    (path,) = (tmp_path / "mmproof-traces").iterdir()
    assert f"mmproof replay {path.resolve()}" in str(failure.value)
    assert replay(read_trace(path, catalog)).ending is Ending.FAILS
