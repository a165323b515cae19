import pytest
from typer.testing import CliRunner

from mmproof.cli.app import app

HEADER = """\
from mmproof import U64, assume, claim
from mmproof.policies.readahead.ondemand import OnDemand
class Mine(OnDemand):
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file whose class has this body, from line 4 on."""
    monkeypatch.chdir(tmp_path)

    def write(body, name="mine.py", encoding="utf-8", newline=None):
        path = tmp_path / name
        path.write_text(f"{HEADER}{body}\n", encoding=encoding, newline=newline)
        return path

    return write


@pytest.fixture
def command():
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
