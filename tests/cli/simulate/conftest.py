import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mmproof.cli.app import app

POLICY = """from mmproof.policies.readahead.linux_6_1 import Linux61

class Patched(Linux61):
    def get_next_ra_size(self, current, maximum):
        {body}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.fixture
def simulate():
    """What the command prints. Bad input comes up as an `InputError`."""

    def simulate(*arguments, stdin=None):
        result = CliRunner().invoke(app, ["simulate", *arguments], stdin, catch_exceptions=False)
        assert result.exit_code == 0
        return result.stdout

    return simulate


@pytest.fixture
def runs(simulate):
    def runs(*arguments, **options):
        report = json.loads(simulate(*arguments, "--json", **options))
        assert report["format"] == 1
        return report["runs"]

    return runs


@pytest.fixture
def policy():
    """The option that runs a change to 6.1 with this body, which is on line 5."""

    def policy(body):
        Path("mine.py").write_text(POLICY.format(body=body))
        return "--with=mine.py"

    return policy
