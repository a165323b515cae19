"""Each command as a process of its own. It is forked, which saves the time of starting Python."""

import importlib
import os
import resource
import shutil
import signal
import sys
import tempfile
import traceback
from pathlib import Path
from typing import NamedTuple

import pytest

from mmproof.claims.catalog import built_in
from mmproof.cli.main import main
from mmproof.report.template import starting_file

ROOT = Path(__file__).parents[3]
PRELOADED = ("cli.app", "engines.z3", "engines.diff.comparison", "kernel.compare", "report.replay")


class Ended(NamedTuple):
    status: int
    output: str
    errors: str


@pytest.fixture
def folder(tmp_path):
    """The working folder, with a trace, a recording and a change whose names are awkward."""
    path = tmp_path / "a földer 日本"
    path.mkdir()
    trace = ROOT / "checks/traces/readahead.first-size-comment@6.1.json"
    shutil.copy(trace, path / "a tráce.json")
    with (ROOT / "tests/recordings/6.1-ext4.jsonl").open() as recording:
        (path / "a récording.jsonl").write_text(recording.readline())
    for name, policy in (("a chänge.py", "readahead@6.1"), ("a släb.py", "slab@2002")):
        (path / name).write_text(starting_file(built_in().policy(policy)))
    return path


@pytest.fixture
def mmproof(folder, tmp_path):
    """Run a command after calling `fault` in its process. It may leave no process and no draft."""
    for name in PRELOADED:
        importlib.import_module(f"mmproof.{name}")
    scratch = tmp_path / "scratch ü"
    scratch.mkdir()

    def run(arguments, fault=lambda: None):
        (output, to_output), (errors, to_errors) = os.pipe(), os.pipe()
        if not (child := os.fork()):
            os.dup2(to_output, 1)
            os.dup2(to_errors, 2)
            os.close(to_output)
            os.chdir(folder)
            tempfile.tempdir = str(scratch)
            _be_mmproof(arguments, fault)
        os.close(to_output)
        os.close(to_errors)
        try:
            # Every descendant holds the second pipe, so it ends only when the last has gone.
            with os.fdopen(output) as first, os.fdopen(errors) as second:
                texts = first.read(), second.read()
        except BaseException:
            os.kill(child, signal.SIGKILL)
            raise
        ended = Ended(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), *texts)
        assert "Traceback" not in ended.errors, ended.errors
        assert [*scratch.iterdir(), *folder.rglob(".mmproof-*")] == []
        return ended

    return run


def _be_mmproof(arguments, fault):
    status = 99
    try:
        resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
        sys.argv = ["mmproof", *arguments]
        sys.stdout, sys.stderr = os.fdopen(1, "w"), os.fdopen(2, "w", buffering=1)
        fault()
        main()
    except SystemExit as end:
        status = end.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)
