"""Kept traces are found by name, from any folder."""

import re
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import mmproof
from mmproof.cli.app import app
from mmproof.traces.kept import FOLDER

ROOT = Path(__file__).parents[2]
MISS = "readahead.miss-reads-missed-page"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "policy"),
    [
        (f"{MISS}@2007", "readahead@2007"),
        (f"{MISS.upper()}@2007", "readahead@2007"),
        ("flags.case-b-never@migrating", "flags@migrating"),
        ("replacement.code-outlives-plain-page@mglru@6.12", "mglru@6.12"),
    ],
)
def test_a_name_is_played_on_the_version_that_it_names(name, policy):
    run = CliRunner().invoke(app, ["replay", name])
    assert run.exit_code == 0
    assert run.stdout.endswith(f"The promise breaks on {policy}, as the trace says.\n")
    played = mmproof.replay(name)
    assert (played.trace.policy.name, played.ending) == (policy, "fails")


def test_a_named_trace_can_be_tried_on_another_version():
    assert mmproof.replay(f"{MISS}@6.1", "readahead@6.12").ending != "fails"


def test_a_file_comes_before_a_name():
    Path(f"{MISS}@2007").write_text((FOLDER / "flags.case-a-never@shared.json").read_text())
    assert mmproof.replay(f"{MISS}@2007").trace.claim.id == "flags.case-a-never"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("readahead.miss-reads-mised-page@2007", f"did you mean '{MISS}@2007'?"),
        (MISS, f"did you mean '{MISS}@"),
        (f"{MISS}@6.12", f"no kept trace breaks {MISS} on readahead@6.12; did you mean"),
        ("flags.case-a@shared", "no kept trace breaks flags.case-a on flags@shared"),
        ("absent.json", "cannot read: No such file"),
        (f"mine/{MISS}@2007.json", "cannot read: No such file"),
    ],
)
def test_a_wrong_name_is_explained(name, message):
    with pytest.raises(mmproof.InputError, match=re.escape(message)):
        mmproof.replay(name)


def test_the_wheel_takes_the_folder():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    folder = FOLDER.relative_to(ROOT).as_posix()
    assert wheel["targets"]["wheel"]["force-include"][folder] == f"mmproof/{folder}"
