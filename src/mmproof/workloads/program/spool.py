"""A workload that is parsed once and kept on disk, to be run under several settings."""

import pickle
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from typing_extensions import override

from mmproof.machine.operations import Operation
from mmproof.workloads.workload import Summary, Workload

_BATCH = 4096


class Spooled(Workload):
    def __init__(self, name: str, workload: Workload, path: Path) -> None:
        self.name, self._path = name, path
        operations = iter(workload)
        with path.open("wb") as file:
            while batch := list(islice(operations, _BATCH)):
                pickle.dump(batch, file)
        self._whole = workload.summary()

    @override
    def summary(self) -> Summary:
        return self._whole

    @override
    def _operations(self, summary: Summary) -> Iterator[Operation]:
        with self._path.open("rb") as file:
            while file.peek(1):
                yield from pickle.load(file)
