"""An experiment's runs: side by side on a terminal, as JSON and as CSV."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

import msgspec

from mmproof.report.screen import Screen
from mmproof.report.simulation_data import cell
from mmproof.report.simulation_terms import shortened
from mmproof.workloads.experiments import Experiment, VariantRun, mean_figure


def show(experiment: Experiment, runs: Sequence[VariantRun]) -> None:
    screen, document = Screen(), experiment.document
    screen.paragraph(document.title, style="bold")
    screen.paragraph(" ".join(document.about.split()))
    screen.line()
    rows = _rows(experiment, runs)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for number, (label, *cells) in enumerate(rows):
        padded = [cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True)]
        screen.line(("  ".join([label.ljust(widths[0]), *padded]), "" if number else "bold"))
    if len(document.seeds) > 1 or document.source:
        screen.line()
    if len(document.seeds) > 1:
        screen.paragraph(f"Each figure is the mean over {len(document.seeds)} seeds.")
    if document.source:
        screen.paragraph(f"Source: {' '.join(document.source.split())}")


def _rows(experiment: Experiment, runs: Sequence[VariantRun]) -> list[list[str]]:
    variants = experiment.variants
    rows = [["", *(shortened(variant.name, 24) for variant in variants)]]
    for figure in experiment.document.report:
        means = [mean_figure(runs, variant.name, figure) for variant in variants]
        rows.append([shortened(figure, 40), *map(_number, means)])
        published = [variant.published.get(figure) for variant in variants]
        if any(value is not None for value in published):
            rows.append(["  published", *map(_number, published)])
    return rows


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def as_json(experiment: Experiment, runs: Sequence[VariantRun]) -> str:
    document = experiment.document
    about = {"name": experiment.name} | {
        key: getattr(document, key) for key in ("title", "about", "source", "report")
    }
    entries = [
        {
            "settings": _settings(experiment, run)
            | {"actors": msgspec.to_builtins(run.variant.actors)},
            **run.figures,
            "actors": run.actors,
            "published": run.variant.published,
        }
        for run in runs
    ]
    return json.dumps({"format": 1, "experiment": about, "runs": entries}, indent=2)


def _settings(experiment: Experiment, run: VariantRun) -> dict[str, Any]:
    clock = {key: getattr(experiment.document, key) for key in ("ticks", "warm_up", "interval")}
    machine = msgspec.structs.asdict(run.variant.machine)
    return {"variant": run.variant.name, "seed": run.seed, **clock, **machine}


def as_csv(experiment: Experiment, runs: Sequence[VariantRun]) -> str:
    """A row for each run."""
    report = experiment.document.report
    published = [name for name in report if any(name in run.variant.published for run in runs)]
    rows = [
        _settings(experiment, run)
        | run.figures
        | {name: run.figure(name) for name in report}
        | {f"published {name}": run.variant.published.get(name) for name in published}
        for run in runs
    ]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, rows[0]))
    writer.writerows(map(cell, row.values()) for row in rows)
    return text.getvalue()
