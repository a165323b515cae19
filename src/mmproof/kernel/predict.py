"""Running a scenario's operations on the model of readahead, where memory never runs out."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from mmproof.kernel.outcome import Prediction
from mmproof.kernel.recording import (
    PAGE_SIZE,
    Fadvise,
    Mmap,
    Munmap,
    Observation,
    Open,
    Operation,
    Read,
    Scenario,
    Touch,
    runs_of,
)
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.process import Process, SystemCalls
from mmproof.policies.readahead.filemap import Filemap, Pattern
from mmproof.policies.readahead.interface import Device
from mmproof.policies.replacement import Advice

FILE = 0
"""The number of a scenario's only file."""


def device_of(scenario: Scenario) -> Device:
    ahead, largest = scenario.read_ahead_kb * 1024, scenario.max_sectors_kb * 1024
    return Device(ahead // PAGE_SIZE, largest // PAGE_SIZE, scenario.large_folios)


def predict(scenario: Scenario, policy: type[Filemap]) -> Iterator[Prediction]:
    process = Process(policy(), device_of(scenario))
    process.create(FILE, scenario.file_bytes)
    process.open(0, FILE)
    for op in scenario.ops:
        perform(process, op)
        seen = Observation(resident=runs_of(process.caches[FILE].cached))
        yield Prediction(seen, partial(explain, tuple(process.events)))
        process.events.clear()


def perform(process: SystemCalls[Any], op: Operation) -> None:
    match op:
        case Open():
            process.open(op.fd, FILE)
        case Read():
            process.pread(op.fd, op.offset, op.length)
        case Fadvise(advice="WILLNEED"):
            process.will_need(op.fd, op.offset, op.length)
        case Fadvise(advice="DONTNEED"):
            process.dont_need(op.fd, op.offset, op.length)
        case Fadvise():
            process.advise(op.fd, Pattern[op.advice])
        case Mmap():
            process.mmap(op.map, op.fd, Advice[op.advice], op.exec)
        case Touch():
            for page in range(op.page, op.page + op.count):
                process.touch(op.map, page)
        case Munmap():
            process.munmap(op.map)
        case _:
            raise ValueError(f"cannot {op} where memory never runs out")


def explain(events: Iterable[object]) -> Iterator[str]:
    for event in events:
        if isinstance(event, Visit):
            yield f"page {event.page} is {'marked' if event.marked else 'missing'}"
        elif isinstance(event, Fetch):
            batch = event.batch
            reason = batch.reason.name.lower().replace("_", " ")
            mark = f", mark at {batch.end - batch.lookahead}" if batch.lookahead else ""
            extent = f"[{batch.start}, {batch.end}), size {batch.size}{mark}"
            yield f"  {reason}: {extent}; reads {event.pages or 'nothing'}"
