"""Traces in other tools' formats, told apart by their content."""

from pathlib import Path

from mmproof.workloads.operations import Workload


def open_trace(path: Path, columns: str | None = None) -> Workload:
    """The trace in a file, or on standard input for `-`. `columns` is the text of --columns.

    Keep the result alive while pickled copies are in use: it owns the copy of standard input.
    """
    raise NotImplementedError
