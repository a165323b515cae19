"""Runs a model's state machine as a test. A failure is saved as a trace."""

from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import settings

from mmproof.engines.hypothesis import Budget, check_model
from mmproof.engines.job import Options, Verdict
from mmproof.traces.format import save

DEEP_RUNS = 500


@pytest.fixture
def run_machine(pytestconfig):
    """The profile sets the number of runs, and their length relative to the quick profile's."""
    profile, quick = settings(), settings.get_profile("quick")
    # The state machines are what a deep search is for, so they get most of its time.
    runs = DEEP_RUNS if profile.max_examples > quick.max_examples else profile.max_examples
    budget = Budget(runs, profile.stateful_step_count / quick.stateful_step_count)
    options = Options(seed=int(pytestconfig.getoption("hypothesis_seed") or 0))

    def run(job, folder=Path("mmproof-traces")):
        findings = check_model(replace(job, options=options), budget)
        failures = [describe(each, folder) for each in findings if each.verdict != Verdict.TESTED]
        if failures:
            pytest.fail("\n".join(failures), pytrace=False)

    return run


def describe(finding, folder):
    if finding.trace is None:
        return f"{finding.claim.id} is {finding.verdict}: {finding.bounds}"
    path = save(finding.trace, folder).resolve()
    return f"{finding.claim.id} is broken; see why with: mmproof replay {path}"
