import csv
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mmproof import files
from mmproof.cli.app import app
from mmproof.errors import InputError
from mmproof.workloads.experiments import find_experiment, read_experiment

SHIPPED = sorted(files.shipped("models").glob("*.toml"))
DOCS = Path(__file__).parents[3] / "docs"
MANUAL = (DOCS / "workloads.md").read_text() + (DOCS / "formats.md").read_text()


def test_every_shipped_experiment_is_valid_and_documented():
    assert len(SHIPPED) >= 6
    for path in SHIPPED:
        assert len(read_experiment(path).variants) > 1
        assert f"mmproof simulate {path.stem}" in MANUAL


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "format = 1"),
        ("ticks = 11", "ticks = ", "not TOML"),
        ("ticks = 11", "ticks = 9_000_000", "the limit is 10,000,000"),
        ("ticks = 11", "warm_up = 11\nticks = 11", "warm_up: leaves none"),
        ("ticks = 11", "#" * 401, "limit of 400 characters"),
        ("ra_pages = 32", "ra_page = 32", "machine.ra_page: unknown key"),
        ("ra_pages = 32", 'ra_pages = "32"', "machine.ra_pages: expected `int`"),
        ("ra_pages = 32", 'slab = "os.system"', "unknown slab policy"),
        ("ra_pages = 32", 'rescue = "mglru@v4"', "unknown rescue policy"),
        ("ra_pages = 32", "protect_tiers = false", "twolist@exec has no tiers"),
        ('kind = "listed"', 'kind = "lost"', "kind: invalid value 'lost'; one of stream, loop"),
        ('kind = "listed"', 'per_tick = nan\nkind = "listed"', "per_tick: expected"),
        ('kind = "listed"', 'window = 4\nkind = "listed"', "give only one"),
        ("offsets = [0,", "offsets = [\n-1,", "offsets: expected `int` >= 0"),
        ('report = ["pages_read"', 'report = ["page_read"', "did you mean 'pages_read'"),
        ('machine.readahead = "readahead@2007"', 'machine.readahead = "2007"', "did you mean"),
        ('machine.readahead = "readahead@2007"', 'machine.readahead = "readahead@6.1"', "--kernel"),
        ("published.pages_read = 284", "machine.memory_pages = 1", "expected `int` >= 64"),
        ("published.pages_read = 284", "published.evicted = 1", "not among the figures"),
        ("published.pages_read = 284", "actors.raeder.start = 1", "did you mean 'reader'"),
        ("published.pages_read = 284", "ticks = 5", "on-demand.ticks: unknown key"),
    ],
)
def test_a_mistake_is_named_with_its_line(edited, old, new, cause):
    line = find_experiment("every-mark").read_text().partition(old)[0].count("\n") + 1
    path = edited("every-mark", (old, new))
    with pytest.raises(InputError) as raised:
        read_experiment(path)
    assert str(raised.value).startswith(f"{path}:{line}: ")
    assert cause in str(raised.value)


def test_deep_nesting_is_refused(edited):
    with pytest.raises(InputError, match="nested too deeply"):
        read_experiment(edited("every-mark", ("= 11", "= " + ("[" * 300 + "\n") * 100)))


def test_a_file_saved_on_windows_means_the_same(edited):
    path = edited("every-mark")
    plain = read_experiment(path)
    path.write_text(path.read_text(), encoding="utf-16", newline="\r\n")
    assert read_experiment(path) == plain


def test_a_shipped_name_is_found_anywhere_unless_a_file_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("hot-set", "hot-set.toml", "models/hot-set.toml"):
        assert find_experiment(name) == files.shipped("models") / "hot-set.toml"
    for name in ("hot-set", "hot-set.toml"):
        Path(name).touch()
    assert find_experiment("hot-set") is None
    assert find_experiment("hot-set.toml") == Path("hot-set.toml")


def simulate(*arguments):
    result = CliRunner().invoke(app, ["simulate", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_the_table_sets_published_figures_under_the_models(edited):
    out = simulate(edited("every-mark", ("pages_read = 20", "pages_read = 21")))
    rows = [line.split() for line in out.splitlines()]
    assert rows[rows.index(["pages_read", "20", "284"]) + 1] == ["published", "21", "284"]


def test_json_and_csv_have_each_run(edited, tmp_path):
    path = edited("every-mark", ("variants.legacy", 'variants."=1+1"'))
    out = simulate(path, "--json", "--csv", tmp_path / "runs.csv")
    data = json.loads(out)
    assert data["format"] == 1
    assert [(run["settings"]["readahead"], run["pages_read"]) for run in data["runs"]] == [
        ("readahead@legacy", 20),
        ("readahead@2007", 284),
    ]
    rows = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    found = [(row["variant"], row["pages_read"]) for row in rows]
    assert found == [("'=1+1", "20"), ("on-demand", "284")]


def test_a_setting_is_not_silently_ignored():
    with pytest.raises(InputError, match="--memory does not apply"):
        simulate("every-mark", "--memory", "1M")


def test_the_manuals_example_runs(tmp_path):
    path = tmp_path / "example.toml"
    path.write_text(MANUAL.split("```toml")[1].split("```")[0])
    small, large = json.loads(simulate(path, "--json"))["runs"]
    assert 2000 <= small["pages_read"] < large["pages_read"]
