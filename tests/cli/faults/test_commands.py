"""What every command does when the world around it fails."""

import errno
import json
import os
import re
import resource
import signal
import sys
from pathlib import Path

import pytest

from mmproof.claims import guard
from mmproof.engines.diff import comparison
from mmproof.engines.job import Verdict
from mmproof.engines.z3 import solver
from mmproof.workloads import sweep

pytestmark = pytest.mark.slow

TRACE, RECORDING, CHANGE = "a tráce.json", "a récording.jsonl", "a chänge.py"
COMMANDS = {
    "check": ["check", "slab.swap-costs-two-seeks", "slab@2002", "--engine=z3", "--timeout=600"],
    "conform": ["conform", RECORDING],
    "diff": ["diff", "slab@2002", "a släb.py", "--timeout=600"],
    "list": ["list", "slab@2011"],
    "new": ["new", "slab@2002"],
    "replay": ["replay", TRACE],
    "simulate": ["simulate", "sequential:size=256K"],
}
SWEEP = [*COMMANDS["simulate"], "--read-ahead-kb=64,128", "--jobs=1", "--csv=out.csv"]
WRITERS = {
    "junit": [*COMMANDS["check"], "--junit"],
    "smt2": [*COMMANDS["check"], "--smt2"],
    "save": ["check", "slab.one-percent-for-one", "--engine=z3", "--timeout=600", "--save"],
    "itf": [*COMMANDS["replay"], "--itf", "--output"],
    "csv": [*COMMANDS["simulate"], "--csv"],
}
each_command = pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
each_writer = pytest.mark.parametrize("command", WRITERS.values(), ids=WRITERS)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def override(folder, body):
    """Change a method that both the trace and the recording call. Returns the body's line."""
    text = f"{(folder / CHANGE).read_text()}    def get_init_ra_size(self, size, maximum):\n"
    (folder / CHANGE).write_text(f"{text}        {body}\n")
    return text.count("\n") + 1


@each_command
def test_a_narrow_ascii_terminal_without_colour(mmproof, command):
    def fault():
        os.environ.update(COLUMNS="20", NO_COLOR="1", FORCE_COLOR="1", TERM="xterm-256color")
        sys.stdout.reconfigure(encoding="ascii")

    status, output, errors = mmproof(command, fault)
    assert (status, errors) == (0, "")
    assert output and output.isascii()
    assert not re.search(r"\x1b\[(\d+;)*[349]\d[;m]", output)


@each_command
def test_a_closed_pipe_is_neither_success_nor_refutation(mmproof, command):
    def fault():
        reader, writer = os.pipe()
        os.close(reader)
        os.dup2(writer, 1)
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGPIPE})

    assert mmproof(command, fault) == (-signal.SIGPIPE, "", "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@each_command
def test_output_to_a_full_disk(mmproof, command):
    ended = mmproof(command, lambda: os.dup2(os.open("/dev/full", os.O_WRONLY), 1))
    assert ended == (2, "", "mmproof: No space left on device\n")


def test_closed_streams(mmproof):
    def close(name, number):
        getattr(sys, name).close()
        setattr(sys, name, None)
        assert not Path(f"/dev/fd/{number}").exists()

    no_output = mmproof(COMMANDS["check"], lambda: close("stdout", 1))
    assert no_output == (2, "", "mmproof: standard output is closed\n")
    no_errors = mmproof(COMMANDS["check"], lambda: close("stderr", 2))
    assert no_errors.status == 0 and "All as expected" in no_errors.output


@each_writer
def test_a_disk_that_fills_midway_leaves_no_part_of_a_file(mmproof, folder, command):
    assert mmproof([*command, "öut put"]).status == 0
    before = contents(folder)
    for name in ("öut put", "another"):
        if name == "öut put" and "--save" in command:
            continue  # A trace that is there already is not written again.
        ended = mmproof([*command, name], lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9)))
        assert ended.status == 2
        assert re.fullmatch(f"mmproof: {name}.*: cannot write: File too large\n", ended.errors)
        assert contents(folder) == before


@each_writer
def test_an_unwritable_folder(mmproof, folder, command):
    def fault():
        # Permissions do not bind root, so the refusal comes from where the draft is opened.
        def refuse(path, mode="r", *rest, **options):
            if "x" in mode:
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            return plain(path, mode, *rest, **options)

        plain, Path.open = Path.open, refuse

    before = contents(folder)
    ended = mmproof([*command, "out"], fault)
    assert ended.status == 2
    assert re.fullmatch("mmproof: out.*: cannot write: Permission denied\n", ended.errors)
    assert contents(folder) == before


@each_writer
def test_ctrl_c_while_writing(mmproof, folder, command):
    if "--smt2" in command:
        command = [*COMMANDS["check"], "--html"]  # Queries are written by workers.

    def fault():
        os.fsync = lambda _: signal.raise_signal(signal.SIGINT)

    before = contents(folder)
    assert mmproof([*command, "out"], fault) == (130, "", "mmproof: interrupted\n")
    assert contents(folder) == before


@pytest.mark.parametrize(
    "command",
    [
        ["conform", RECORDING, "--with", CHANGE],
        ["diff", "readahead@6.1", CHANGE, "--timeout=600"],
        ["replay", TRACE, "--with", CHANGE],
        [*SWEEP, "--with", CHANGE],
    ],
    ids=lambda command: command[0],
)
def test_ctrl_c_while_a_policy_runs(mmproof, folder, command):
    override(folder, "__import__('builtins').press_ctrl_c()")

    def fault():
        def press_ctrl_c(leader=os.getpid()):  # noqa: B008
            os.kill(leader, signal.SIGINT)
            while True:
                signal.pause()

        sys.modules["builtins"].press_ctrl_c = press_ctrl_c

    assert mmproof(command, fault) == (130, "", "mmproof: interrupted\n")
    assert not (folder / "out.csv").exists()


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def die_after_a_first_answer(*_):
    yield comparison.Comparison(Verdict.UNKNOWN, "the time ran out")
    die()


@pytest.mark.parametrize(
    ("command", "victim", "status"),
    [
        (COMMANDS["check"], (solver, "solve", die), 3),
        (COMMANDS["diff"], (comparison, "compare", die_after_a_first_answer), 3),
        (SWEEP, (sweep, "simulate_guarded", die), 2),
    ],
    ids=["check", "diff", "simulate"],
)
def test_a_killed_worker(mmproof, folder, command, victim, status):
    ended = mmproof(command, lambda: setattr(*victim))
    assert ended.status == status
    assert "the worker died of signal 9" in " ".join((ended.output + ended.errors).split())
    assert not (folder / "out.csv").exists()


@pytest.mark.parametrize(
    ("command", "body", "cause"),
    [
        ("conform", "return 1 // 0", ":{line}: the policy led to ZeroDivisionError"),
        ("conform", "return None", ": the policy led to TypeError"),
        ("conform", "raise SystemExit(0)", ":{line}: the policy led to SystemExit"),
        ("replay", "raise SystemExit(0)", ":{line}: the policy led to SystemExit"),
        ("conform", "sum(1 for _ in iter(int, 1))", ":{line}: .* did not return"),
        ("replay", "sum(1 for _ in iter(int, 1))", ":{line}: .* did not return"),
    ],
)
def test_a_broken_policy_gets_a_line(mmproof, folder, command, body, cause):
    line = override(folder, body)
    command = [*COMMANDS[command], "--with", CHANGE]
    ended = mmproof(command, lambda: setattr(guard, "CALL_TIMEOUT", 0.1))
    assert ended.status == 2
    assert re.fullmatch(f"mmproof: {CHANGE}{cause.format(line=line)}.*\n", ended.errors)


def test_a_policy_that_prints_does_not_spoil_the_json(mmproof, folder):
    override(folder, "return print('hello') or super().get_init_ra_size(size, maximum)")
    ended = mmproof(["conform", RECORDING, "--with", CHANGE, "--json"])
    assert ended.status == 0 and json.loads(ended.output) and "hello" in ended.errors
