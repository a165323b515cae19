"""The sentences with which the report on a program opens."""

from collections.abc import Mapping

from mmproof.machine.operations import PAGE_SIZE
from mmproof.report.simulation_terms import shortened, size
from mmproof.workloads.program.causes import Causes
from mmproof.workloads.simulation import Counts, FileRun, Measurement, Simulation

_NAME = 200
_TOLERANCE = 0.01
_EDGES = 2
"""A page that is read to be zeroed in part does not show in mincore()."""


def answer(
    real: Simulation,
    measured: Mapping[int, Measurement],
    causes: Causes,
    others: Mapping[str, Simulation],
) -> str:
    """`others` are the runs with one change each."""

    def cost(number: int) -> int:
        found, file = measured.get(number), real.files[number]
        return found.pages if found and file.has_unseen_reads else file.counts.pages_read

    own = [number for number, file in enumerate(real.files) if not file.is_loader]
    doubt = _doubt([(real.files[it], measured[it]) for it in own if it in measured])
    worst = max(own, key=cost, default=None)
    if worst is None or not cost(worst):
        return doubt + _nothing_read(real.without_loader())
    file = real.files[worst]
    opening = f"{doubt}{shortened(file.name, _NAME)} cost the most: "
    if file.has_unseen_reads:
        return (
            f"{opening}Linux cached {size(cost(worst) * PAGE_SIZE)} of it. Its reads cannot be "
            "seen, so there is no prediction."
        )
    reason, limit = causes.chief(worst)
    return (
        f"{opening}{size(file.counts.bytes_read)} read for {size(file.counts.bytes_asked)} asked, "
        f'chiefly by the rule "{reason}"{limit and ", "}{limit}. '
        + _best_change(real.without_loader().total, others)
    )


def _nothing_read(run: Simulation) -> str:
    if run.missing:
        return "No read from a device could be seen."
    if run.total.bytes_asked:
        asked = size(run.total.bytes_asked)
        return (
            f"Nothing came from a device: all {asked} asked for was cached already, or was a hole. "
            "--cold PATH shows a first run."
        )
    return "The program read no file from a device."


def _doubt(files: list[tuple[FileRun, Measurement]]) -> str:
    """The measurement checks the prediction, which is not to be trusted if it fails."""
    errors = pages = 0
    for file, found in files:
        error = found.pages - file.counts.pages_read
        if not file.has_unseen_reads and (error > 0 or not found.is_lower_bound):
            errors, pages = errors + abs(error), pages + found.pages
    if errors <= max(_TOLERANCE * pages, _EDGES):
        return ""
    return (
        f"The prediction is off by {size(errors * PAGE_SIZE)} from what Linux cached, so take what "
        "follows with care. "
    )


def _best_change(now: Counts, others: Mapping[str, Simulation]) -> str:
    totals = {name: run.without_loader().total for name, run in others.items()}
    name = min(totals, key=lambda it: (totals[it].pages_read, totals[it].ios), default=None)
    if name is None or totals[name].pages_read >= (1 - _TOLERANCE) * now.pages_read:
        return "No change of advice or of read_ahead_kb would read less."
    return f"{name} would save the most: {_io(totals[name])}, in place of {_io(now)}."


def _io(counts: Counts) -> str:
    return f"{size(counts.bytes_read)} in {counts.ios:,} I/O{'s' * (counts.ios != 1)}"
