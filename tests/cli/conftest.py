import os
import subprocess
import sys

import pytest


@pytest.fixture
def folder(tmp_path):
    """The working folder of the command."""
    path = tmp_path / "work [ü]"
    path.mkdir()
    return path


@pytest.fixture
def start(tmp_path, folder):
    """Start `mmproof`, after running the Python in `prelude`. It must leave no temporary file."""
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    processes = []

    def start(*arguments, prelude="", **streams):
        environment = {**os.environ, "TMPDIR": str(scratch), "COLUMNS": "80"}
        environment.pop("FORCE_COLOR", None)
        program = f"{prelude}\nfrom mmproof.cli.main import main\nmain()"
        process = subprocess.Popen(
            [sys.executable, "-c", program, *arguments],
            cwd=folder,
            env=environment,
            text=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams},
        )
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.wait()
    assert list(scratch.iterdir()) == []


@pytest.fixture
def mmproof(start):
    def run(*arguments, **options):
        process = start(*arguments, **options)
        output, errors = process.communicate(timeout=120)
        assert "Traceback" not in (errors or "")
        return subprocess.CompletedProcess(arguments, process.returncode, output, errors)

    return run
