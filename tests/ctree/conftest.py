"""A small tree of our own, whose digests are made known, and the real ones of MMPROOF_TREES."""

import difflib
import os
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mmproof.cli.app import app_for
from mmproof.ctree import digests
from mmproof.ctree.folder import Folder
from mmproof.ctree.watched import record

SMALL = Path(__file__).with_name("tree")


@pytest.fixture(scope="session")
def small_digests(tmp_path_factory):
    path = tmp_path_factory.mktemp("digests") / "digests.json"
    record(Folder(SMALL), path)
    return path


@pytest.fixture
def small(tmp_path, small_digests, monkeypatch):
    """The root of a copy, which a test may edit."""
    monkeypatch.setenv(digests.OWN, str(small_digests))
    return shutil.copytree(SMALL, tmp_path / "a tree")


@pytest.fixture
def edited(small):
    """The small tree with one replacement in one file, made in memory."""

    def edited(name, old, new):
        text = (small / name).read_text()
        assert text.count(old) == 1
        return Folder(small, {name: text.replace(old, new)})

    return edited


@pytest.fixture
def diff_file(small, edited, tmp_path):
    """The same as a file for --patch."""

    def diff_file(name, old, new, context=3):
        texts = (small / name).read_text(), edited(name, old, new).changed[name]
        sides = (text.splitlines(keepends=True) for text in texts)
        path = tmp_path / f"{len(list(tmp_path.glob('*.diff')))}.diff"
        path.write_text("".join(difflib.unified_diff(*sides, f"a/{name}", f"b/{name}", n=context)))
        return path

    return diff_file


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run `mmproof` in this process. Bad input is raised."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        words = [str(each) for each in arguments]
        result = CliRunner().invoke(app_for(words), words, catch_exceptions=False)
        return result.exit_code, result.stdout, " ".join(result.output.split())

    return command


@pytest.fixture(params=os.environ.get("MMPROOF_TREES", "").split(":"), ids=lambda it: Path(it).name)
def real(request):
    if not request.param:
        pytest.skip("MMPROOF_TREES names no Linux tree")
    return Folder(Path(request.param))
