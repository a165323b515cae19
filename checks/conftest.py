"""Checks the claims that pytest selected in one parallel run, which all their cases share."""

import fcntl
import json
import os

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Expected
from mmproof.engines.job import Engine, Options, Verdict
from mmproof.engines.plan import plan
from mmproof.engines.results import combine
from mmproof.engines.runner import run_jobs
from mmproof.report.wording import account, headline

SOLVERS = (Engine.Z3, Engine.EXPLORE, Engine.TLC)
# A slow or busy machine must not fail the suite; benchmarks/ watches the speed.
OPTIONS = Options(timeout=300)


@pytest.fixture(scope="session")
def reports(request, tmp_path_factory):
    """What was found for each selected claim and policy, by claim id and then policy name."""
    cases = [getattr(item, "callspec", None) for item in request.session.items]
    selected = [case.params["checked"] for case in cases if case and "checked" in case.params]
    folder = tmp_path_factory.getbasetemp()
    if hasattr(request.config, "workerinput"):
        folder = folder.parent  # Under xdist the first worker checks, and the others read.
    with (folder / "claims.json").open("a+") as shared:
        fcntl.flock(shared, fcntl.LOCK_EX)
        if not os.fstat(shared.fileno()).st_size:
            json.dump(_reports(_check(selected), folder / "traces"), shared)
        shared.seek(0)
        return json.load(shared)


def _check(selected):
    """Random search belongs to tests/claims/models/. Here it takes what the solvers left open."""
    results = run_jobs(plan(built_in(), selected, OPTIONS, SOLVERS))
    still_open = [
        (outcome.claim, outcome.policy)
        for outcome in combine(selected, results, all_engines=True)
        if not outcome.results
        or (outcome.expected is Expected.FAILS and Verdict.REFUTED not in outcome.verdicts)
    ]
    results += run_jobs(plan(built_in(), still_open, OPTIONS, [Engine.HYPOTHESIS]))
    return combine(selected, results, all_engines=True)


def _reports(outcomes, traces):
    strict = os.environ.get("MMPROOF_STRICT") == "1"
    found = {}
    for outcome in outcomes:
        lines = [headline(outcome), *account(outcome)]
        if outcome.has_unexpected_counterexample:
            lines.append(f"trace: {outcome.save(traces).saved}")
        found.setdefault(outcome.claim.id, {})[outcome.policy.name] = {
            "status": outcome.status,
            "exit": outcome.exit(strict),
            "text": "\n".join(lines),
        }
    return found
