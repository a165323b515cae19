"""A simulation as JSON and as CSV."""

import csv
import io
import json
from dataclasses import asdict
from typing import Any

from mmproof.files import printable
from mmproof.report.simulation_terms import Simulated, warnings, worst_files
from mmproof.workloads.simulation import Counts, Decision, FileRun, Settings, Simulation
from mmproof.workloads.workload import Summary

# A program may read the columns by position, so new ones go at the end.
_LAST_COLUMNS = (
    *("timing", "swap", "swappiness"),
    *("pages_written", "pages_swapped_out", "pages_swapped_in"),
)


def as_json(simulated: Simulated) -> str:
    summary = simulated.summary
    workload = {
        "name": simulated.name,
        "format": summary.format,
        "lines": summary.lines,
        "lines_skipped": summary.skipped.total(),
        "skipped": dict(summary.skipped),
    }
    if added := sum(file.pages_added for file in summary.files):
        workload["pages_added"] = added
    runs = [_run(run, simulated) for run in simulated.runs]
    answer = {"answer": simulated.answer} if simulated.answer else {}
    return json.dumps({"format": 1, **answer, "workload": workload, "runs": runs}, indent=2)


def _run(run: Simulation, simulated: Simulated) -> dict[str, Any]:
    entry = {
        "settings": _settings(run.settings),
        "pattern": run.pattern,
        **_counts(run.total),
        "pages_read_range": run.pages_read_range,
        "pages_read_by_timing": run.pages_read_by_timing,
        "complete": not run.missing,
        "missing": run.missing,
        "files": [_file(file, number, simulated) for number, file in enumerate(run.files)],
        "unrecorded": run.settings.unrecorded(),
        "notes": [*warnings(run), *simulated.notes, *simulated.summary.notes, *run.notes],
    }
    if simulated.decisions is not None:
        entry["decisions"] = [_decision(each, simulated.summary) for each in simulated.decisions]
    return entry


def _file(file: FileRun, number: int, simulated: Simulated) -> dict[str, Any]:
    entry = {"name": file.name, "size": file.size, "size_source": file.size_source}
    entry |= {"pattern": file.pattern, **_counts(file.counts)}
    entry |= {"loader": file.is_loader, "predicted": not file.has_unseen_reads}
    if simulated.measured is not None:
        found = simulated.measured.get(number)
        entry["pages_measured"] = found.pages if found else None
        entry["measured_is_lower_bound"] = bool(found and found.is_lower_bound)
    return entry


def _decision(decision: Decision, summary: Summary) -> dict[str, Any]:
    return decision._asdict() | {"file": summary.files[decision.file].name}


def _settings(settings: Settings) -> dict[str, Any]:
    shown = {name: value for name, value in vars(settings).items() if name != "from_own_disk"}
    return shown | {"policy": settings.policy.name if settings.policy else None}


def _counts(counts: Counts) -> dict[str, Any]:
    plain = asdict(counts)
    sizes = plain.pop("io_sizes")
    return plain | {"bytes_read": counts.bytes_read, "ios": counts.ios, "io_sizes": sizes}


def as_csv(simulated: Simulated) -> str:
    """A row for each run."""
    rows = [_row(run, simulated.name) for run in simulated.runs]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(map(cell, row.values()) for row in rows)
    return text.getvalue()


def _row(run: Simulation, workload: str) -> dict[str, Any]:
    counts = _counts(run.total)
    sizes = counts.pop("io_sizes")
    row = {
        "workload": workload,
        **_settings(run.settings),
        "pattern": run.pattern,
        **counts,
        "smallest_io": min(sizes, default=None),
        "largest_io": max(sizes, default=None),
        "worst_file": next((file.name for file in worst_files(run)), None),
        "unrecorded": " and ".join(run.settings.unrecorded()),
    }
    low, high = run.pages_read_range
    last = {name: row.pop(name) for name in _LAST_COLUMNS}
    return (
        row | last | {"pages_read_low": low, "pages_read_high": high, "complete": not run.missing}
    )


def cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
