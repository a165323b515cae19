"""The terminal, CSV and plots, and names that must stay text in each."""

import csv
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rich.cells import cell_len

from mmproof.errors import InputError
from mmproof.report import plot

FORMULA = "=SUM(1)$\\nope{$[red]\x1b[2J"
LONG = "/データ" * 40
PAGE = Path(__file__).parents[3] / "docs" / "workloads.md"


@pytest.fixture
def trace():
    rows = f"file,offset,length\n{FORMULA},0,400000\n\n{LONG},0,4096\n"
    Path("trace.csv").write_text(rows, encoding="utf-8")
    return "trace.csv"


def test_the_manual_shows_real_output(simulate):
    examples = re.findall(r"\$ mmproof simulate (.*)\n([^`]*)```", PAGE.read_text())
    assert examples
    for arguments, shown in examples:
        assert shown.removesuffix("...\n") in simulate(*shlex.split(arguments))


@pytest.mark.parametrize(
    "options", ["--explain", "--memory=256K", "--kernel=6.12,6.18 --memory=none,1M --lru=mglru"]
)
def test_reports_fit_80_columns_and_hold_no_escape(simulate, trace, options):
    report = simulate(trace, *options.split())
    assert max(map(cell_len, report.splitlines())) <= 80
    assert "\x1b" not in report
    assert "Skipped" in report
    assert "assumed" in report


def test_a_name_is_not_markup(simulate, trace):
    assert "[red]\\x1b[2J" in simulate(trace)


def test_a_note_names_the_runs_that_it_is_about(simulate):
    report = simulate("sequential:size=64K", "--memory=none,1M,2M", "--kernel=6.1")
    assert report.lstrip().startswith("Runs 2-3: Two versions are mixed")
    assert "Runs 2-3: No recording" in report


def test_sizes_that_round_alike_are_told_apart(simulate):
    report = simulate("sequential", "--file-size=102400,102401")
    assert "102401 B" in report


def test_json_holds_the_decisions(runs):
    [run] = runs("sequential:size=1M", "--explain")
    assert sum(decision["pages_read"] for decision in run["decisions"]) == run["pages_read"] == 256


def test_csv_has_a_row_for_each_run_and_no_formula(runs, trace):
    swept = runs(trace, "--read-ahead-kb=0,128", "--file-size=1M", "--csv=out/runs.csv")
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert [int(row["pages_read"]) for row in rows] == [run["pages_read"] for run in swept]
    assert [row["read_ahead_kb"] for row in rows] == ["0", "128"]
    assert rows[0]["worst_file"].startswith("'=SUM(1)")


def texts(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


@pytest.mark.slow
def test_a_plot_of_one_run_shows_names_as_they_are(simulate, trace):
    pytest.importorskip("matplotlib")
    simulate(trace, "--plot=run.svg")
    assert "=SUM(1)$\\nope{$[red]\\x1b[2J" in texts("run.svg")


def test_a_plot_of_a_sweep_shows_each_count(runs):
    pytest.importorskip("matplotlib")
    swept = runs("strided:size=1M", "--read-ahead-kb=0,128", "--plot=sweep.SVG")
    assert {str(run["pages_read"]) for run in swept} <= set(texts("sweep.SVG").split())


def test_a_missing_extra_is_reported_before_the_trace_is_read(simulate, monkeypatch):
    monkeypatch.setattr(plot, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install 'mmproof\[plot\]'"):
        simulate("missing.csv", "--plot=run.png")
