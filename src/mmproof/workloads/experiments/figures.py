"""The figures of a run, worked out from the meter's counts and the kernel's own."""

from collections import Counter
from collections.abc import Iterable

from mmproof.machine.kernel import Kernel
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.xarray import PRESENT
from mmproof.workloads.simulation.meter import Meter

Figures = dict[str, float | None]
"""A ratio is None when there was nothing to divide by."""

COUNTS = (
    "pages_asked",
    "pages_read",
    "ios",
    "misses",
    "major_faults",
    "refaults",
    "evicted",
    "evicted_unread",
)
"""Each actor has its own."""


def file_counts(kernel: Kernel, meter: Meter, file: int) -> Counter[str]:
    """Since the start of the run."""
    counts, cache = meter.files[file], kernel.caches[file]
    waiting = sum(meter.is_unused(file, page) for page, _ in cache.entries(PRESENT))
    return Counter(
        pages_asked=counts.bytes_asked // PAGE_SIZE,
        pages_read=counts.pages_read,
        ios=counts.ios,
        misses=counts.blocking_misses,
        major_faults=counts.blocking_misses if cache.vmas else 0,
        refaults=counts.refaults,
        evicted=cache.evictions,
        evicted_unread=counts.prefetched_unused - waiting,
    )


def reclaim_counts(kernel: Kernel) -> Counter[str]:
    """Since the start of the run."""
    counts = Counter(pgdeactivate=kernel.memcg.counters.pgdeactivate)
    for part in (kernel.memcg.rescuer, kernel.memcg.shrinkers):
        if part is not None:
            counts.update(part.counters)
    return counts


def figures_of(
    counts: Counter[str], smallest_average_io_kb: float | None, slab_objects: int
) -> Figures:
    return {
        **{name: counts[name] for name in COUNTS},
        "average_io_kb": average_io_kb(counts),
        "smallest_average_io_kb": smallest_average_io_kb,
        "rescued": counts["readahead_rescue"],
        "deactivated": counts["pgdeactivate"],
        "evicted_per_deactivated": _ratio(counts["evicted"], counts["pgdeactivate"]),
        "slab_objects": slab_objects,
        "slab_scanned": counts["slabs_scanned"],
        "slab_scan_ratio": _ratio(counts["share_of_slab"], counts["share_of_pages"]),
    }


def figure_names(actors: Iterable[str]) -> list[str]:
    own = [f"{actor}.{name}" for actor in actors for name in COUNTS]
    return [*figures_of(Counter(), smallest_average_io_kb=None, slab_objects=0), *own]


def average_io_kb(counts: Counter[str]) -> float | None:
    return _ratio(counts["pages_read"] * PAGE_SIZE // 1024, counts["ios"])


def _ratio(above: float, below: float) -> float | None:
    return above / below if below else None
