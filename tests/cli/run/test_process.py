"""The program keeps its streams, signals and status, and the workload can be kept."""

import json
import signal
import subprocess

import pytest


def test_streams_and_status_are_the_programs(start):
    script = "cat; echo $0 >&2; exit 130"
    process = start("run", "-o", "report", "sh", "-c", script, "--json", stdin=subprocess.PIPE)
    assert process.communicate("text", timeout=60) == ("text", "--json\n")
    assert process.returncode == 130


def test_the_report_goes_to_standard_error(mmproof):
    done = mmproof("run", "--", "true")
    assert (done.returncode, done.stdout) == (0, "")
    assert done.stderr.startswith("The program read no file")


def test_a_signal_reaches_the_program_and_ends_both(start, folder):
    process = start("run", "-o", "report", "--", "sh", "-c", "echo up; exec sleep 50")
    assert process.stdout.readline() == "up\n"
    process.send_signal(signal.SIGTERM)
    assert process.wait(30) == -signal.SIGTERM
    assert "sleep 50" in (folder / "report").read_text()


def test_no_signal_is_left_blocked_or_ignored(mmproof):
    command = "grep", "-E", "^Sig(Blk|Ign)", "/proc/self/status"
    masks = [int(it, 16) for it in mmproof("run", "--", *command).stdout.split()[1::2]]
    assert masks[0] == masks[1] & (1 << signal.SIGPIPE - 1 | 1 << signal.SIGXFSZ - 1) == 0


@pytest.mark.slow
def test_children_that_outlive_it_leave_a_gap(explained):
    run = explained("sh", "-c", "sleep 3 >/dev/null 2>&1 &")
    assert "still running" in run["missing"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--cold", "absent"], "--cold absent: No such file"),
        (["--cold", "/dev/null"], "not a file"),
        (["--read-ahead-kb", "x"], "not a size"),
        (["--save", "same", "-o", "same"], "something else"),
        (["--save", "made"], "something else"),
        (["--output", "."], "folder"),
        (["no-such-program"], "command not found"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(mmproof, folder, options, words):
    done = mmproof("run", *options, "--", "touch", "made")
    assert done.returncode == 2
    assert words in done.stderr
    assert not list(folder.iterdir())


def test_a_program_that_cannot_start_is_named(mmproof, folder):
    (folder / "bad").write_text("#!/no/such/shell\n")
    (folder / "bad").chmod(0o755)
    done = mmproof("run", "./bad")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "./bad: cannot be run" in done.stderr


@pytest.mark.slow
def test_a_saved_workload_needs_no_file_and_holds_no_data(big, explained, mmproof):
    content = big.read_bytes()
    run = explained("head", "-c300K", "big", options=("--cold", "big", "--save", "kept"))
    assert big.read_bytes() == content
    assert content[:20] not in big.with_name("kept").read_bytes()
    big.unlink()
    [again] = json.loads(mmproof("simulate", "kept", "--json").stdout)["runs"]
    assert (again["settings"], again["pages_read"]) == (run["settings"], run["pages_read"])
    swept = json.loads(mmproof("simulate", "kept", "--json", "--read-ahead-kb=0,4M").stdout)
    assert [it["pages_read"] == 75 for it in swept["runs"]] == [True, False]


def test_what_if_changes_the_prediction_and_not_the_measurement(big, explained):
    run = explained("head", "-c300K", "big", options=("--cold", "big", "--advice", "random"))
    file = run["by_name"]["big"]
    assert file["pages_read"] == 75 < file["pages_measured"]
