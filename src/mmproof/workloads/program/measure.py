"""What Linux read for a program, from what is cached once it has ended."""

from collections.abc import Mapping
from contextlib import suppress

from mmproof.machine.xarray import Runs
from mmproof.workloads.program.cache import opened, settled_cache
from mmproof.workloads.program.survey import identity_of
from mmproof.workloads.simulation import Measurement, Simulation
from mmproof.workloads.workload import Summary


def caches_now(paths: Mapping[str, str]) -> dict[str, Runs]:
    """By identity, of the files that are still at those paths, and whose cache Linux shows."""
    found = {}
    for identity, path in paths.items():
        with suppress(OSError), opened(path) as fd:
            if identity_of(fd) == identity and (runs := settled_cache(fd)) is not None:
                found[identity] = runs
    return found


def measure(summary: Summary, real: Simulation, caches: dict[str, Runs]) -> dict[int, Measurement]:
    """By file. `real` is a run with this machine's settings."""
    seen = [(file.first_seen.identity, file.path) for file in summary.files if file.first_seen]
    caches = caches | caches_now({it: path for it, path in seen if path and it not in caches})
    measured = {}
    for number, (file, run) in enumerate(zip(summary.files, real.files, strict=True)):
        if not file.first_seen or not run.ending:
            continue
        has_dropped = run.ending.pages_kept < run.counts.pages_read
        if not file.first_seen.size and not run.counts.pages_read:
            # It was empty, so all that it has was written, perhaps unseen through a mapping.
            measured[number] = Measurement(0, is_lower_bound=False)
        elif (cached := caches.get(file.first_seen.identity)) is not None:
            measured[number] = Measurement(run.ending.unread.count_outside(cached), has_dropped)
    return measured
