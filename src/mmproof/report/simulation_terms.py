"""What every report of a simulation is made from, and the words that they share."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from mmproof.files import printable
from mmproof.workloads.simulation import (
    Counts,
    Decision,
    FileRun,
    Measurement,
    Settings,
    Simulation,
)
from mmproof.workloads.workload import Summary

_UNBROKEN = "\N{NO-BREAK SPACE}"


@dataclass(frozen=True)
class Simulated:
    name: str
    summary: Summary
    runs: Sequence[Simulation]
    notes: Sequence[str] = ()
    """On the settings. The summary and each run have their own."""
    decisions: Sequence[Decision] | None = None
    """None unless they were asked for. Those that have been printed are not kept."""
    shows_loader: bool = False
    measured: Mapping[int, Measurement] | None = None
    """By file, for a program that has just been run."""
    answer: str = ""


def size(count: float) -> str:
    """Bytes, to three figures or so."""
    for unit in ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"):
        if count < 1024 or unit == "EiB":
            break
        count /= 1024
    digits = 0 if count >= 100 else 1 if count >= 10 else 2
    return f"{round(count, digits):g} {unit}"


def shortened(name: str, width: int) -> str:
    """A harmless copy of a name that fits. A path says most at its end."""
    text = printable(name)
    if cell_len(text) <= width:
        return text
    text = text[-width:]
    while cell_len(text) > width - 3:
        text = text[1:]
    return f"...{text}"


def described(settings: Settings) -> dict[str, str]:
    return {
        "kernel": settings.kernel,
        "policy": settings.policy.name if settings.policy else "built in",
        "folios": "large" if settings.large_folios else "small",
        "file size": "as traced" if settings.file_size is None else size(settings.file_size),
        "memory": "unlimited" if settings.memory is None else size(settings.memory),
        "lru": settings.lru,
        "swap": size(settings.swap) if settings.swap else "none",
        "swappiness": str(settings.swappiness),
        "timing": settings.timing or "all",
        "advice": settings.advice or "as traced",
        "max_sectors_kb": str(settings.max_sectors_kb),
        "read_ahead_kb": str(settings.read_ahead_kb),
    }


def varied(runs: Sequence[Simulation]) -> dict[str, list[str]]:
    """The settings in which runs differ, with the value in each."""
    rows = [described(run.settings) for run in runs]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    for name, field in (("file size", "file_size"), ("memory", "memory"), ("swap", "swap")):
        exact = [getattr(run.settings, field) for run in runs]
        if len(set(exact)) > len(set(columns[name])):  # Rounding has hidden a difference.
            pairs = zip(exact, columns[name], strict=True)
            columns[name] = [text if value is None else f"{value} B" for value, text in pairs]
    return {name: values for name, values in columns.items() if len(set(values)) > 1}


def in_common(runs: Sequence[Simulation], width: int) -> list[str]:
    """Lines with the settings that all runs share, but for those that say nothing."""
    silent = set(varied(runs))
    if not any(run.settings.memory for run in runs):
        silent |= {"lru", "timing", "swap", "swappiness"}
    if not any(run.settings.swap for run in runs):
        silent |= {"swap", "swappiness"}
    shared = (
        f"{name} {value}".replace(" ", _UNBROKEN)
        for name, value in described(runs[0].settings).items()
        if name not in silent and value not in ("as traced", "built in", "small", "all")
    )
    lines = textwrap.wrap(", ".join(shared), width, break_on_hyphens=False)
    return [line.replace(_UNBROKEN, " ") for line in lines]


def warnings(run: Simulation) -> list[str]:
    """What a reader must know before any figure."""
    if not run.settings.mixes_versions:
        return []
    return [f"Two versions are mixed: the readahead of {run.settings.kernel}, the reclaim of 6.12."]


def worst_files(run: Simulation) -> list[FileRun]:
    """The files that were used, by the pages read. Those read in vain or again count twice."""
    used = (
        it for it in run.files if it.counts.requests or it.counts.pages_read or it.has_unseen_reads
    )
    return sorted(used, key=lambda file: _cost(file.counts), reverse=True)


def _cost(counts: Counts) -> int:
    return counts.pages_read + counts.prefetched_unused + counts.refaults
