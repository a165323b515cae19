"""Running a scenario's operations on the model of readahead, where memory never runs out."""

from collections.abc import Iterable, Iterator
from functools import partial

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
    Reclaim,
    Runs,
    Scenario,
    Touch,
)
from mmproof.machine import operations as ops
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.kernel import Kernel
from mmproof.machine.parts import Parts
from mmproof.machine.xarray import PRESENT
from mmproof.policies.readahead.filemap import Filemap, Pattern
from mmproof.policies.readahead.interface import Device
from mmproof.policies.replacement import Advice

FILE = 0
"""The number of a scenario's only file."""


def device_of(scenario: Scenario) -> Device:
    ahead, largest = scenario.read_ahead_kb * 1024, scenario.max_sectors_kb * 1024
    return Device(ahead // PAGE_SIZE, largest // PAGE_SIZE, scenario.large_folios)


def booted(scenario: Scenario, parts: Parts) -> Kernel:
    kernel = Kernel(parts._replace(device=device_of(scenario)))
    kernel.create(FILE, scenario.file_bytes)
    kernel.open(0, FILE)
    return kernel


def resident(kernel: Kernel) -> Runs:
    return tuple((start, end - start) for start, end in kernel.caches[FILE].runs(PRESENT))


def predict(scenario: Scenario, policy: type[Filemap]) -> Iterator[Prediction]:
    kernel = booted(scenario, Parts(policy()))
    for op in scenario.ops:
        for operation in operations_of(op):
            kernel.perform(operation)
        events = kernel.observer.take_events()
        yield Prediction(Observation(resident=resident(kernel)), partial(explain, events))


def operations_of(op: Operation) -> Iterator[ops.Operation]:
    match op:
        case Open():
            yield ops.Open(op.fd, FILE)
        case Read():
            yield ops.Read(op.fd, op.offset, op.length)
        case Fadvise(advice="WILLNEED"):
            yield ops.WillNeed(op.fd, op.offset, op.length)
        case Fadvise(advice="DONTNEED"):
            yield ops.DontNeed(op.fd, op.offset, op.length)
        case Fadvise():
            yield ops.Advise(op.fd, Pattern[op.advice])
        case Mmap():
            yield ops.Mmap(op.map, op.fd, Advice[op.advice], op.exec)
        case Touch():
            yield from (ops.Touch(op.map, page) for page in range(op.page, op.page + op.count))
        case Munmap():
            yield ops.Munmap(op.map)
        case Reclaim():
            yield ops.Reclaim(op.pages)


def explain(events: Iterable[object]) -> Iterator[str]:
    for event in events:
        if isinstance(event, Visit) and (event.marked or not event.cached):
            yield f"page {event.page} is {'marked' if event.marked else 'missing'}"
        elif isinstance(event, Fetch):
            batch = event.batch
            reason = batch.reason.name.lower().replace("_", " ")
            mark = f", mark at {batch.end - batch.lookahead}" if batch.lookahead else ""
            extent = f"[{batch.start}, {batch.end}), size {batch.size}{mark}"
            yield f"  {reason}: {extent}; reads {event.pages or 'nothing'}"
