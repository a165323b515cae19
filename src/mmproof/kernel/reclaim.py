"""Running a scenario's operations in a model cgroup, whose pages can be evicted."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from operator import or_

from mmproof.errors import InputError
from mmproof.kernel.models import Models
from mmproof.kernel.outcome import Prediction
from mmproof.kernel.predict import booted, operations_of, resident
from mmproof.kernel.recording import STAT_NAMES, Observation, Reclaim, Runs, Scenario
from mmproof.machine.events import Added, Evicted
from mmproof.machine.lru.twolist_state import Refault, Scanned
from mmproof.machine.pageset import no_pages, span
from mmproof.machine.parts import Parts
from mmproof.machine.stat import lru_gen_full, memory_stat
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.replacement import Vmscan

AREAS = {0: "twolist", 7: "mglru"}
"""By the mask in /sys/kernel/mm/lru_gen/enabled."""

MAX_PAGES_HELD = 2**23
"""Summed over the operations of one scenario. Each resident page is looked at after each."""


def replacement_for(scenario: Scenario, models: Models) -> type[Vmscan]:
    if scenario.lru_gen not in AREAS:
        found = "missing" if scenario.lru_gen is None else scenario.lru_gen
        raise InputError(f"lru_gen is {found}; reclaim is modelled for 0 (two lists) and 7 (MGLRU)")
    series = (models.kernel or scenario.kernel).removeprefix("readahead@")
    known = {name: it for name, it in models.catalog.policies.items() if issubclass(it, Vmscan)}
    name = f"{AREAS[scenario.lru_gen]}@{series}"
    if name not in known:
        raise InputError(
            f"kernel {series[:40]!r} has no model of reclaim; there are {', '.join(known)}"
            " (--kernel picks the nearest)"
        )
    chosen = models.in_place_of(known[name])
    assert issubclass(chosen, Vmscan)
    return chosen


def predict_reclaim(
    scenario: Scenario, readahead: type[Filemap], replacement: type[Vmscan]
) -> Iterator[Prediction]:
    _check_size(scenario)
    if scenario.large_folios:
        raise InputError("reclaim has no model with large folios")
    parts = Parts(readahead(), replacement=replacement(), memory_pages=scenario.memory_max_pages)
    kernel = booted(scenario, parts)
    for op in scenario.ops:
        results = [kernel.perform(operation) for operation in operations_of(op)]
        kernel.settle()
        stat = memory_stat(kernel)
        seen = Observation(
            resident=resident(kernel),
            stat=tuple(stat[name] for name in STAT_NAMES),
            short=results[0] < op.pages if isinstance(op, Reclaim) else None,
            **lru_gen_full(kernel),
        )
        yield Prediction(seen, partial(explain, kernel.observer.take_events()))


def _check_size(scenario: Scenario) -> None:
    held = sum(count for op in scenario.ops for _, count in op.resident)
    if held > MAX_PAGES_HELD:
        raise InputError(
            f"the steps list {held:,} resident pages in all; the limit is {MAX_PAGES_HELD:,}"
        )


def _runs(offsets: Iterable[int]) -> Runs:
    pages = set(offsets)
    starts = sorted(page for page in pages if page - 1 not in pages)
    ends = sorted(page + 1 for page in pages if page + 1 not in pages)
    return tuple((start, end - start) for start, end in zip(starts, ends, strict=True))


def explain(events: Iterable[object]) -> Iterator[str]:
    """One operation can move thousands of pages, so this sums them up."""
    pages: dict[str, list[int]] = {}
    scanned: Counter[str] = Counter()
    for event in events:
        if isinstance(event, Added | Evicted):
            pages.setdefault(type(event).__name__.lower(), []).append(event.page.offset)
        elif isinstance(event, Refault):
            how = "refaulted as active" if event.flags.active else "refaulted as inactive"
            pages.setdefault(how, []).append(event.page.offset)
        elif isinstance(event, Scanned):
            scanned[event.lru.name.lower().replace("_", " ")] += len(event.pages)
    for name, count in scanned.items():
        yield f"scanned {count} of the {name} list"
    for what, offsets in pages.items():
        spans = (span(start, start + count) for start, count in _runs(offsets))
        yield f"{what}: {reduce(or_, spans, no_pages())}"
