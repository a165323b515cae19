"""Running a scenario's operations on the model kernel."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

from msgspec.structs import replace

from mmproof.errors import InputError
from mmproof.kernel.outcome import Prediction
from mmproof.kernel.recording import (
    ANON,
    ANON_STAT_NAMES,
    FILE,
    STAT_NAMES,
    Observation,
    Runs,
    Scenario,
    Step,
    pages_of,
)
from mmproof.machine.events import Added, Evicted, Fetch, Visit
from mmproof.machine.kernel import Kernel
from mmproof.machine.lru.twolist_state import Refault, Scanned
from mmproof.machine.operations import PAGE_SIZE, MapAnonymous, Mmap, Munmap, Reclaim, Touch
from mmproof.machine.parts import Parts
from mmproof.machine.stat import lru_gen_full, memory_stat
from mmproof.machine.writeback import Disk
from mmproof.machine.xarray import PRESENT
from mmproof.policies.flags.shared import Today
from mmproof.policies.mglru.interface import LruType
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Device
from mmproof.policies.replacement import Backing, Vmscan

MAX_PAGES_HELD = 2**23
"""Summed over the steps of one scenario of reclaim, which has a folio for each."""


def predict(
    scenario: Scenario, readahead: type[Filemap], replacement: type[Vmscan] | None = None
) -> Iterator[Prediction]:
    """Without `replacement`, memory never runs out, and only the resident pages are predicted."""
    kernel = _boot(scenario, readahead, replacement)
    explain = _explain_reclaim if replacement else _explain_readahead
    for step in _with_distinct_mappings(scenario.ops):
        results = [kernel.perform(operation) for operation in step.operations()]
        kernel.settle()
        seen = Observation(resident=_resident(kernel, FILE))
        if replacement:
            kernel.wait_for_writeback()
            stat, op = memory_stat(kernel), step.operation
            seen = replace(
                seen,
                stat=tuple(stat[name] for name in STAT_NAMES),
                short=results[0] < op.pages if isinstance(op, Reclaim) else None,
                file_dirty=stat["file_dirty"],
                **lru_gen_full(kernel),
            )
            if scenario.anon_pages:
                seen = replace(
                    seen,
                    anon_resident=_resident(kernel, ANON),
                    anon_stat=tuple(stat[name] for name in ANON_STAT_NAMES),
                    **{
                        f"anon_{name}": it
                        for name, it in lru_gen_full(kernel, LruType.ANON).items()
                    },
                )
        yield Prediction(seen, partial(explain, kernel.observer.take_events()))


def _resident(kernel: Kernel, file: int) -> Runs:
    return tuple((start, end - start) for start, end in kernel.caches[file].runs(PRESENT))


def _with_distinct_mappings(steps: Iterable[Step]) -> Iterator[Step]:
    """A recorder never uses an address again. To the model, a number that comes back is the same
    address, whose page table MGLRU's Bloom filters would still know."""
    numbers: dict[int, int] = {}
    for place, step in enumerate(steps):
        if isinstance(op := step.operation, Mmap | MapAnonymous):
            numbers[op.mapping] = place
        if isinstance(op, Mmap | MapAnonymous | Touch | Munmap):
            step = replace(step, operation=op._replace(mapping=numbers[op.mapping]))
        yield step


def _boot(scenario: Scenario, readahead: type[Filemap], replacement: type[Vmscan] | None) -> Kernel:
    ahead, largest = scenario.read_ahead_kb * 1024, scenario.max_sectors_kb * 1024
    device = Device(ahead // PAGE_SIZE, largest // PAGE_SIZE, scenario.large_folios)
    parts = Parts(readahead(), device)
    if replacement:
        _check_reclaim(scenario)
        parts = parts._replace(
            replacement=replacement(),
            memory_pages=scenario.memory_max_pages,
            smp=scenario.smp,
            flags=Today(),
            disk=Disk.SLOW,
            has_swap=scenario.swap_pages > 0,
            swap_pages=scenario.swap_pages,
            swappiness=scenario.swappiness,
        )
    kernel = Kernel(parts)
    kernel.create(FILE, scenario.file_bytes)
    kernel.open(0, FILE)
    if scenario.anon_pages:
        kernel.create(ANON, scenario.anon_pages * PAGE_SIZE, (Backing.ANONYMOUS,))
    return kernel


def _check_reclaim(scenario: Scenario) -> None:
    held = sum(count for step in scenario.ops for _, count in step.resident)
    if held > MAX_PAGES_HELD:
        raise InputError(
            f"the steps list {held:,} resident pages in all; the limit is {MAX_PAGES_HELD:,}"
        )


def _explain_readahead(events: Iterable[object]) -> Iterator[str]:
    for event in events:
        if isinstance(event, Visit) and (event.marked or not event.cached):
            yield f"page {event.page} is {'marked' if event.marked else 'missing'}"
        elif isinstance(event, Fetch):
            batch = event.batch
            reason = batch.reason.name.lower().replace("_", " ")
            mark = f", mark at {batch.end - batch.lookahead}" if batch.lookahead else ""
            extent = f"[{batch.start}, {batch.end}), size {batch.size}{mark}"
            yield f"  {reason}: {extent}; reads {event.pages or 'nothing'}"


def _explain_reclaim(events: Iterable[object]) -> Iterator[str]:
    """One operation can move thousands of pages, so this sums them up."""
    pages: dict[str, set[int]] = {}
    scanned: Counter[str] = Counter()
    for event in events:
        if isinstance(event, Added | Evicted):
            pages.setdefault(type(event).__name__.lower(), set()).add(event.page.offset)
        elif isinstance(event, Refault):
            how = "refaulted as active" if event.flags.active else "refaulted as inactive"
            pages.setdefault(how, set()).add(event.page.offset)
        elif isinstance(event, Scanned):
            scanned[event.lru.name.lower().replace("_", " ")] += len(event.pages)
    for name, count in scanned.items():
        yield f"scanned {count} of the {name} list"
    for what, offsets in pages.items():
        yield f"{what}: {pages_of(tuple((offset, 1) for offset in sorted(offsets)))}"
