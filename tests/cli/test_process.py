"""`mmproof` as a process: signals, streams and start-up."""

import os
import pty
import signal
from importlib.metadata import version
from pathlib import Path

import pytest

from mmproof.compiled import status

QUICK = ("check", "readahead.windows-monotone-under-eviction", "--engine", "explore")
STUCK_IN_A_GRANDCHILD = """
import subprocess
from mmproof.engines import plan
plan.load = lambda engine: __import__("__main__")
def check(job):
    subprocess.run(["sh", "-c", 'touch "$TMPDIR/litter"; echo started; exec sleep 600'])
"""
REPORT_IMPORTS = """
import atexit, sys
heavy = {"z3", "hypothesis", "networkx"}
atexit.register(lambda: print(sorted(heavy & sys.modules.keys()), file=sys.stderr))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "status", "said"),
    [
        (signal.SIGINT, 130, "mmproof: interrupted\n"),
        (signal.SIGTERM, 143, "mmproof: terminated\n"),
        (signal.SIGKILL, -9, ""),
    ],
)
def test_no_process_or_file_outlives_the_command(start, folder, sent, status, said):
    process = start(*QUICK, "--jobs", "2", "--junit", "out.xml", prelude=STUCK_IN_A_GRANDCHILD)
    assert [process.stderr.readline() for _ in range(2)] == ["started\n"] * 2
    process.send_signal(sent)
    # Every descendant holds these pipes, so they close only when the last one has gone.
    assert process.communicate(timeout=30) == ("", said)
    assert process.returncode == status
    assert list(folder.iterdir()) == []


def test_a_closed_pipe_is_quiet_and_loses_no_file(mmproof, folder):
    reader, writer = os.pipe()
    os.close(reader)
    done = mmproof(*QUICK, "--junit", "out.xml", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (-signal.SIGPIPE, "")
    assert (folder / "out.xml").is_file()


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["list"], ["list", "--json"]])
def test_a_full_disk_gets_one_line(mmproof, arguments):
    with Path("/dev/full").open("w") as full:
        done = mmproof(*arguments, stdout=full)
    assert (done.returncode, done.stderr) == (2, "mmproof: No space left on device\n")


def test_a_terminal_shows_progress(mmproof, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    done = mmproof(*QUICK, "readahead@2007", stderr=terminal)
    os.set_blocking(screen, False)
    assert b"checking" in os.read(screen, 4096)
    assert "checking" not in done.stdout
    os.close(screen)
    os.close(terminal)


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["check", "--help"], ["list"]])
def test_no_solver_is_loaded_until_needed(mmproof, arguments):
    done = mmproof(*arguments, prelude=REPORT_IMPORTS)
    assert (done.returncode, done.stderr) == (0, "[]\n")


def test_version(mmproof):
    assert mmproof("--version").stdout == f"mmproof {version('mmproof')} ({status()})\n"
