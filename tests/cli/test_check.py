"""`mmproof check`, as a user runs it."""

import json
import re
from xml.etree import ElementTree

import pytest

from mmproof.claims.catalog import built_in
from mmproof.cli.app import app
from mmproof.errors import InputError

HOLDS = ("readahead.ramp-up-within-max", "readahead@2007")
FAILS = ("readahead.windows-monotone-under-eviction", "readahead@2007", "--engine", "explore")
UNCAPPED = """
from mmproof.claims.catalog import built_in
def uncapped(self, current, maximum):
    print("a line left in for debugging")
    return 2 * current
built_in().policy("readahead@2007").get_next_ra_size = uncapped
"""
BROKEN = ("check", *HOLDS, "--engine", "hypothesis")


def engines_say(verdict, bounds=""):
    return f"""
from types import SimpleNamespace
from mmproof.engines import job, plan
def check(given):
    return (job.Finding(claim, job.Verdict({verdict!r}), {bounds!r}) for claim in given.claims)
plan.load = lambda engine: SimpleNamespace(check=check)
"""


@pytest.mark.slow
def test_one_claim_is_shown_in_full_and_nothing_is_written(mmproof, folder):
    done = mmproof("check", *HOLDS)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines()[1].split() == [HOLDS[0], "proved", "tested"]
    assert "rule: " in done.stdout
    assert "z3: proved: " in done.stdout
    assert done.stdout.endswith("All as expected.\n")
    assert list(folder.iterdir()) == []


@pytest.mark.slow
def test_the_table_has_a_line_for_each_claim_and_fits_80_columns(mmproof):
    lines = mmproof("check", "readahead@2007", prelude=engines_say("bounded")).stdout.splitlines()
    rows = [line.split()[0] for line in lines if "bounded" in line.split()[1:]]
    assert sorted(rows) == sorted(claim.id for claim, _ in built_in().select(["readahead@2007"]))
    assert max(map(len, lines)) <= 80


@pytest.mark.slow
def test_an_expected_failure_passes_and_is_saved_only_on_request(mmproof, folder):
    done = mmproof("check", *FAILS)
    assert done.returncode == 0
    assert "1 failed as expected" in done.stdout
    assert list(folder.iterdir()) == []
    report = json.loads(mmproof("check", *FAILS, "--json", "--save", "my traces").stdout)
    (result,) = report["results"]
    assert report["format"] == 1
    fields = [result[key] for key in ("claim", "policy", "engine", "verdict", "expected")]
    assert fields == [*FAILS[:2], "explore", "refuted", "fails"]
    assert "states" in result["bounds"]
    assert result["seconds"] > 0
    assert mmproof("replay", result["trace"]).returncode == 0


@pytest.mark.slow
def test_a_surprise_is_named_saved_and_reported_to_junit(mmproof, folder):
    done = mmproof(*BROKEN, "--junit", "out/junit.xml", prelude=UNCAPPED)
    (trace,) = (folder / "mmproof-traces").iterdir()
    assert done.returncode == 1
    assert "UNEXPECTED" in done.stdout
    assert f"trace: mmproof-traces/{trace.name}" in done.stdout
    assert "debugging" not in done.stdout
    suite = ElementTree.parse(folder / "out/junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("1", "1", "0")
    assert trace.name in suite.find("testcase/failure").text


@pytest.mark.slow
def test_a_surprise_is_saved_elsewhere_if_it_must_be(mmproof, folder):
    (folder / "mmproof-traces").write_text("in the way")
    elsewhere = "import tempfile; tempfile.tempdir = '.'"
    done = mmproof(*BROKEN, "--json", prelude=UNCAPPED + elsewhere)
    assert done.returncode == 1
    assert (folder / json.loads(done.stdout)["results"][0]["trace"]).is_file()


@pytest.mark.slow
def test_a_time_out_is_unknown(mmproof):
    done = mmproof("check", *FAILS, "--timeout", "0.001")
    assert done.returncode == 3
    assert "timed out" in done.stdout


@pytest.mark.slow
def test_a_skipped_engine_fails_only_a_strict_run(mmproof):
    missing = engines_say("skipped", "install it")
    done = mmproof("check", *HOLDS, prelude=missing)
    assert done.returncode == 0
    assert "install it" in done.stdout
    assert "Nothing was checked" in done.stdout
    assert mmproof("check", *HOLDS, "--strict", prelude=missing).returncode == 3


def test_text_stays_text(mmproof, folder):
    odd = engines_say("unknown", "[red]<b>&\x1b[2J")
    done = mmproof("check", *HOLDS, "--junit", "junit.xml", prelude=odd)
    error = ElementTree.parse(folder / "junit.xml").find("testsuite/testcase/error")
    assert r"[red]<b>&\x1b[2J" in done.stdout
    assert r"[red]<b>&\x1b[2J" in error.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["readahead.mark-fires-once", "readahead@legacy"], "applies to none"),
        ([*HOLDS, "--engine", "explore"], "can be checked by explore"),
        (["--jobs", "0"], "--jobs"),
        (["--seed", "-1"], "--seed"),
        (["--timeout", "nan"], "--timeout"),
        (["--save", "file/traces"], "file is not a folder"),
        (["--smt2", "file"], "file is not a folder"),
        (["--junit", "."], "it is a folder"),
    ],
)
def test_bad_usage_is_refused_before_any_work(folder, monkeypatch, arguments, message):
    (folder / "file").touch()
    monkeypatch.chdir(folder)
    with pytest.raises(InputError, match=re.escape(message)):
        app(["check", *arguments])


def test_a_mistyped_selector_gets_one_line(mmproof):
    done = mmproof("check", "readahead.bounded-by-mux")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "did you mean 'readahead.bounded-by-max'?" in done.stderr


def test_a_file_as_a_selector_suggests_with(mmproof):
    done = mmproof("check", "mine.py")
    assert (done.returncode, "--with mine.py" in done.stderr) == (2, True)


def test_a_file_that_does_not_load_still_gets_a_report(mmproof, folder):
    (folder / "mine.py").write_text("class (:\n")
    assert mmproof("check", "--with", "mine.py", "--junit", "out.xml").returncode == 2
    root = ElementTree.parse(folder / "out.xml").getroot()
    assert "mine.py:1" in root.find("testsuite/testcase/error").get("message")
    # All that junit-10.xsd allows on the root.
    assert set(root.attrib) <= {"name", "time", "tests", "failures", "errors"}


@pytest.mark.slow
def test_a_trace_outlives_the_name_of_its_policy_file(mmproof, folder):
    text = mmproof("new", "readahead@2007").stdout
    (folder / "old.py").write_text(text)
    mmproof("check", "--with", "old.py", "readahead.first-size-comment", "--save", "kept")
    (folder / "old.py").rename(folder / "new.py")
    done = mmproof("replay", "--with", "new.py", "kept")
    assert (done.returncode, "breaks on readahead@new" in done.stdout) == (0, True)
