"""A failure of the base is called fixed only if the change is proved free of it."""

import json
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

import mmproof
from mmproof.engines import plan
from mmproof.engines.job import Finding, Verdict

CASE = Path(__file__).parent / "cases" / "bad_read_fires_next_mark.py"
MISS = "readahead.miss-reads-missed-page"


@pytest.fixture
def blind_search(monkeypatch):
    """Each engine passes every claim."""

    def check(job):
        return (Finding(claim, Verdict.TESTED, "three cases") for claim in job.claims)

    monkeypatch.setattr(plan, "load", lambda engine: SimpleNamespace(check=check))


def test_what_no_search_refutes_is_shown_as_that(command, tmp_path, monkeypatch, blind_search):
    monkeypatch.chdir(tmp_path)
    still_fails = mmproof.replay(CASE.with_suffix(".json"), CASE)
    assert still_fails.ending == "fails"
    check = ("check", "--with", CASE, still_fails.trace.claim.id)
    run = command(*check, "readahead.off-means-off", "--junit", "out.xml", "--html", "out.html")
    skipped = ElementTree.parse("out.xml").find("testsuite/testcase/skipped")
    assert run.exit_code == 0
    assert "not proved" in skipped.get("message")
    for report in (run.stdout, Path("out.xml").read_text(), Path("out.html").read_text()):
        assert "fixed" not in report.lower()
        assert "NOT REFUTED, and not proved" in report
        assert "three cases" in report
    rows = json.loads(command(*check, "--json").stdout)["results"]
    assert {(row["status"], row["bounds"]) for row in rows} == {("unrefuted", "three cases")}


@pytest.mark.parametrize(
    ("body", "status"), [("pass", "fails"), (f"fixes = ({MISS!r},)", "broken")]
)
def test_a_kept_trace_refutes_what_the_searches_miss(write, blind_search, body, status):
    file = write(f"    {body}")
    (outcome,) = mmproof.check(file, MISS)
    assert outcome.status == status
    assert any(f"{MISS}@2007" in result.finding.bounds for result in outcome.results)
    assert outcome.counterexample.policy is outcome.policy
    assert mmproof.replay(outcome.counterexample).ending == "fails"
