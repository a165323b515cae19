"""`check --headline` and a bare `check`. The engines are mocks, so only the report is tested."""

import json
import os
import re
from xml.etree import ElementTree

import pytest

import mmproof as api
from mmproof.claims.catalog import built_in
from mmproof.claims.headlines import headline_checks
from mmproof.claims.language import Expected
from mmproof.engines.job import Options
from mmproof.engines.plan import plan
from mmproof.traces.format import name_of

CHECKS = headline_checks()
BOUNDED = "readahead.bounded-by-max@2007"
ENGINES = """
from types import SimpleNamespace
from mmproof.engines import job, plan
from mmproof.traces.format import name_of
def finding(claim, given):
    verdict = "proved" if given.engine == "z3" else "bounded"
    if claim.expected(given.policy) == "fails":
        verdict = "refuted"
    verdict = instead.get(name_of(claim, given.policy), instead.get(given.engine, verdict))
    return job.Finding(claim, job.Verdict(verdict), f"the bounds of {given.engine}")
def check(given):
    return (finding(claim, given) for claim in given.claims)
plan.load = lambda engine: SimpleNamespace(check=check)
"""


def engines(instead=None):
    """They find what is expected, except for the engines or checks that are named."""
    return f"instead = {instead or {}}\n{ENGINES}"


@pytest.mark.slow
def test_the_headline_fits_a_screen_and_each_refutation_replays(mmproof):
    done = mmproof("check", "--headline", prelude=engines())
    lines = done.stdout.splitlines()
    assert done.returncode == 0
    assert [line[0] for line in lines if re.match(r"\d\. ", line)] == list("1234")
    assert len(lines) <= 45 and max(map(len, lines)) <= 80
    assert all(name_of(*pair) in done.stdout for pair in CHECKS)
    names = re.findall(r"refuted +mmproof replay (\S+)\n", done.stdout)
    failing = [pair for pair in CHECKS if pair[0].expected(pair[1]) is Expected.FAILS]
    assert names == [name_of(*pair) for pair in failing]
    assert {api.replay(name).ending for name in names} == {"fails"}


@pytest.mark.slow
def test_a_proof_by_a_rank_comes_with_what_it_rests_on(mmproof, folder):
    done = mmproof("check", "--headline", "--html", "out.html", prelude=engines())
    assert re.search(r"proved +rescue\S+ the bounds of z3", done.stdout)
    section = (folder / "out.html").read_text().partition('id="summary"')[0]
    assert "the bounds of z3" in section
    assert "never in Linux" in section


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instead", "word", "status"),
    [
        ({}, "proved", 0),
        ({"z3": "skipped"}, "bounded", 0),
        ({"z3": "unknown"}, "unknown", 3),
        ({BOUNDED: "refuted"}, "broken", 1),
        ({"explore": "refuted"}, "contradiction", 1),
    ],
)
def test_the_verdicts_are_those_of_the_engines(mmproof, instead, word, status):
    done = mmproof("check", "--headline", prelude=engines(instead))
    assert done.returncode == status
    assert re.search(rf"(\w+) +{BOUNDED}", done.stdout)[1] == word


def test_what_the_chosen_engine_cannot_check_is_not_run(mmproof):
    done = mmproof("check", "--headline", "--engine", "tlc", prelude=engines())
    assert re.search(r"not run +readahead.bounded-by-ceiling@6.18", done.stdout)
    assert "proved" not in done.stdout


def test_the_headline_takes_json_junit_and_strict(mmproof, folder):
    options = ("--headline", "--json", "--junit", "out.xml", "--strict")
    done = mmproof("check", *options, prelude=engines({"hypothesis": "skipped"}))
    rows = json.loads(done.stdout)["results"]
    assert done.returncode == 3
    assert {(row["claim"], row["policy"]) for row in rows} == {(c.id, p.name) for c, p in CHECKS}
    assert len(ElementTree.parse(folder / "out.xml").findall("*/testcase")) == len(CHECKS)


@pytest.mark.parametrize("more", [["slab"], ["--with", "mine.py"]])
def test_the_headline_takes_no_other_selection(mmproof, more):
    done = mmproof("check", "--headline", *more)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--headline chooses the claims" in done.stderr


@pytest.mark.slow
def test_a_bare_check_is_short_and_shows_what_is_unexpected(mmproof):
    done = mmproof("check", prelude=engines({"slab.pressure-is-monotone@2002": "refuted"}))
    lines = done.stdout.splitlines()
    assert done.returncode == 1
    assert lines[0].startswith("1. ") and len(lines) < 70
    versions = [line.split()[0] for line in lines if re.match(r"\w+@\S+  +\d", line)]
    assert versions == list(built_in().policies)
    assert "slab.pressure-is-monotone on slab@2002: UNEXPECTED" in done.stdout
    assert "readahead.off-means-off" not in done.stdout


def test_the_headline_comes_while_the_rest_is_checked(start):
    stalls = "import signal\nsay = check\n"
    stalls += "def check(given): return say(given) if given.urgent else signal.pause()"
    process = start("check", "-j1", "--timeout=600", prelude=engines() + stalls)
    assert process.stdout.readline().startswith("1. ")
    process.terminate()
    assert process.wait() == 143


def test_a_closed_pipe_does_not_cost_the_files(start, folder):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("check", "--headline", "--junit=out.xml", prelude=engines(), stdout=writer)
    os.close(writer)
    process.wait()
    assert (folder / "out.xml").is_file()


def test_putting_the_headline_first_adds_no_job():
    def work(**options):
        jobs = plan(built_in(), built_in().select(), Options(), **options)
        assert all(set(job.claims[: len(job.urgent)]) == job.urgent for job in jobs)
        return {(job.engine, job.policy, frozenset(job.claims)) for job in jobs}

    assert work(urgent=CHECKS) == work()
