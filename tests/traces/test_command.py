"""`mmproof replay` as a user runs it, and what it shows."""

import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from rich.console import Console
from typer.testing import CliRunner

from mmproof.claims.catalog import built_in
from mmproof.cli.replay import replay as replay_command
from mmproof.report.replay import ReplayReport
from mmproof.traces.format import read_trace
from mmproof.traces.replay import replay

MANUAL = Path(__file__).parents[2] / "docs" / "formats.md"


def run(*arguments):
    app = typer.Typer()
    app.command()(replay_command)
    return CliRunner().invoke(app, list(map(str, arguments)))


def shown(path, catalog=None, **terminal):
    catalog, output = catalog or built_in(), io.StringIO()
    trace = read_trace(path, catalog)
    report = ReplayReport(catalog, console=Console(file=output, **terminal))
    report.show(Path(path.name), replay(trace), trace.policy)
    return output.getvalue()


def test_the_manual_shows_what_its_examples_print(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pattern = r"```json\n(.*?)```.*?```console\n\$ mmproof replay (\S+)\n(.*?)```"
    examples = re.findall(pattern, MANUAL.read_text(), re.DOTALL)
    assert examples
    for document, name, output in examples:
        Path(name).write_text(document)
        result = run(name)
        assert (result.exit_code, result.stdout) == (0, output)


def test_a_trace_that_says_otherwise_exits_1(write, thrashing):
    result = run(write(thrashing | {"expect": "holds"}))
    assert result.exit_code == 1
    assert "breaks on readahead@2007, but the trace says that it holds." in result.stdout


def test_another_policy_breaks_too_or_does_not(write, thrashing):
    thrashing["settings"]["ra_pages"] = 1
    result = run(write(thrashing), "--policy", "readahead@legacy")
    assert result.exit_code == 0 and "breaks on readahead@legacy too" in result.stdout

    cached = [{"do": "force", "with": {"start": 0, "count": 9}}, thrashing["actions"][0]]
    on_demand = {"claim": "readahead.runs-only-on-demand", "policy": "readahead@legacy"}
    path = write(thrashing | on_demand | {"actions": cached})
    assert run(path).exit_code == 0
    result = run(path, "--policy", "readahead@2007")
    assert result.exit_code == 1
    assert "holds for this trace on readahead@2007, but the trace says" in result.stdout


def test_a_policy_that_the_claim_is_not_about_is_refused(write, thrashing):
    path = write(thrashing | {"claim": "readahead.mark-fires-once"})
    result = run(path, "--policy", "readahead@legacy")
    assert result.exit_code == 2 and "does not apply to readahead@legacy" in result.stderr


def test_bad_input_does_not_stop_the_other_traces(write, thrashing, tmp_path):
    write([], "kept/a.json")
    write(thrashing, "kept/b.json")
    write(thrashing | {"expect": "holds"}, "kept/c.json")
    (tmp_path / "empty").mkdir()
    result = run(tmp_path / "absent.json", tmp_path / "empty", "x" * 300, tmp_path / "kept")
    assert result.exit_code == 2
    causes = ["No such file", "holds no trace", "name too long", "must be an object"]
    complaints = zip(causes, result.stderr.splitlines(), strict=True)
    assert all(cause in line for cause, line in complaints)
    assert result.stdout.endswith("6 traces: 1 as expected, 1 not as expected, 4 refused.\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "status", "lines"), [([], 0, 0), (["--policy", "readahead@2070"], 2, 1)]
)
def test_the_installed_command_on_an_ascii_pipe(write, thrashing, options, status, lines):
    command = [Path(sys.executable).with_name("mmproof"), "replay", *options]
    result = subprocess.run(
        [*command, write(thrashing | {"note": "Straße"})],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, len(result.stderr.splitlines())) == (status, lines)
    assert ("Stra\\xdfe" in result.stdout) == (status == 0)


def test_a_note_and_a_name_stay_plain_text(write, thrashing):
    note = "[red]a[/blue] :smile: \x1b[2J \u202e \ud800"
    result = run(write(thrashing | {"note": note}, "[bold]\x1b[0m\n.json"))
    assert r"[red]a[/blue] :smile: \x1b[2J \u202e \ud800" in result.stdout
    assert r"[bold]\x1b[0m\n.json" in result.stdout and "\x1b" not in result.stdout


def test_no_color_is_heeded(write, thrashing):
    terminal = {"force_terminal": True, "color_system": "standard"}
    assert "\x1b[31m" in shown(write(thrashing), _environ={}, **terminal)
    assert "\x1b[3" not in shown(write(thrashing), _environ={"NO_COLOR": "1"}, **terminal)


def test_a_narrow_terminal_loses_no_page(write, thrashing):
    terminal = {"force_terminal": True, "color_system": None, "width": 44, "height": 24}
    wide, narrow = shown(write(thrashing)), shown(write(thrashing), **terminal)
    assert max(map(len, narrow.splitlines()[:-1])) <= 44
    assert sorted("".join(narrow.split())) == sorted("".join(wide.split()))


def test_huge_values_are_shown_as_ranges(write, thrashing):
    huge = {
        "claim": "readahead.bounded-by-max",
        "settings": {"ra_pages": 2**61, "file_pages": 2**63},
        "actions": [{"do": "read", "with": {"start": 2**62, "count": 2**62}, "pause_after": 1}],
    }
    assert f"reads {2**62}-{2**62 + 2**61 - 1}" in shown(write(thrashing | huge))


def test_long_runs_are_folded_unless_all_is_asked_for(write, thrashing):
    long_read = {"do": "read", "with": {"start": 0, "count": 900}}
    hits = [{"do": "read", "with": {"start": page}} for page in range(30)]
    thrashing["settings"]["file_pages"] = 1000
    path = write(thrashing | {"actions": [long_read, *hits]})
    folded, full = run(path).stdout, run(path, "--full").stdout
    assert "... 31 uneventful steps" in folded and " more steps" in folded
    assert "... read 25 more times, uneventful" in folded
    assert len(folded.splitlines()) < 90
    assert full.count("  pages ") == 930


def test_a_loop_is_shown_with_the_default_harness(write, toy, starvation):
    assert [line.strip() for line in shown(write(starvation), toy).splitlines()[6:-2]] == [
        "1  arrive(person=BOB)",
        "(<Person.BOB: 1>,)",
        "->  the loop begins",
        "2  arrive(person=ANN)",
        "(<Person.BOB: 1>, <Person.ANN: 0>)",
        "3  serve()",
        "Admitted(person=<Person.ANN: 0>)",
        "(<Person.BOB: 1>,)",
        "<-  back to the state before action 2, and so for ever",
        "!!  the promise breaks in this loop: waiting for ever: BOB",
    ]


def test_an_exception_is_shown_where_it_is_raised(write, toy):
    heading = {"format": 1, "policy": "door@biased", "expect": "fails"}
    run_case = {"claim": "door.queue-is-short", "actions": [{"do": "serve"}]}
    ticket = {"holder": "ANN", "seats": [0, False], "price": 13}
    call_case = {"claim": "door.cheap", "arguments": {"ticket": ticket}}
    assert "serve()\n  !!  the promise breaks here: raised ValueError" in shown(
        write(heading | run_case), toy
    )
    assert "fee(price=13) raises ZeroDivisionError" in shown(write(heading | call_case), toy)
