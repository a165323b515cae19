"""What a reader should know before trusting a run's figures."""

from collections import Counter
from collections.abc import Iterator
from enum import Enum

from mmproof.machine.operations import MAX_RW_COUNT
from mmproof.workloads.gaps import Gap, Gaps
from mmproof.workloads.simulation.meter import Meter
from mmproof.workloads.simulation.results import FileRun
from mmproof.workloads.simulation.settings import Settings
from mmproof.workloads.simulation.timings import TIMINGS
from mmproof.workloads.workload import File, Summary

_FEW_PAGES = 8


class Irregular(Enum):
    PAST_THE_END = "Requests that start past the end of their file, and so read nothing"
    NO_DONTCACHE = "Reads with RWF_DONTCACHE, which this kernel lacks, run as plain reads"
    TOO_LONG = f"Requests cut to {MAX_RW_COUNT:,} bytes, the most that Linux moves in one call"


def size_source(file: File, settings: Settings) -> str:
    if settings.file_size is not None:
        return "given"
    if file.size_is_from_system:
        return "system"
    return "trace" if file.size_known else "assumed"


def notes_on(
    settings: Settings, files: list[FileRun], irregular: Counter[Irregular]
) -> Iterator[str]:
    if unrecorded := settings.unrecorded():
        yield f"No recording of a real kernel covers {', or '.join(unrecorded)}."
    used = (file for file in files if file.counts.requests and not file.is_loader)
    assumed = [file for file in used if file.size_source == "assumed"]
    if len(assumed) == 1:
        yield (
            f"The size of a file is unknown: assumed {assumed[0].size:,} bytes, the furthest that "
            "the workload reaches, and readahead stops there."
        )
    elif assumed:
        yield (
            f"The sizes of {len(assumed):,} files are unknown: each is assumed to end at the "
            "furthest byte that the workload reaches, and readahead stops there."
        )
    for kind, count in (+irregular).items():
        yield f"{kind.value}: {count:,}."


def missing_from(summary: Summary, settings: Settings, runs: list[FileRun]) -> list[str]:
    gaps = Gaps({gap: dict(subjects) for gap, subjects in summary.gaps.items()})
    if settings.file_size is not None:
        gaps.pop(Gap.SIZE, None)
    own = [(file, run) for file, run in zip(summary.files, runs, strict=True) if not run.is_loader]
    unseen_cache = [run for file, run in own if file.first_seen and file.first_seen.cached is None]
    # Nearly every program reads a few small files of root's, such as /etc/localtime.
    doubtful = sum(run.counts.pages_read for run in unseen_cache)
    if doubtful > max(_FEW_PAGES, sum(run.counts.pages_read for _, run in own) // 100):
        for run in unseen_cache:
            gaps.add(Gap.CACHE, run.name)
    lacks_disk = {"read_ahead_kb", "max_sectors_kb"} & set(settings.from_own_disk)
    for file, run in own:
        if run.minds_size:
            gaps.add(Gap.SIZE, run.name)
        if lacks_disk and file.first_seen and not file.first_seen.disk and run.counts.pages_read:
            gaps.add(Gap.DISK, run.name)
    return gaps.sentences()


def notes_on_timing(pages_read: dict[str, int]) -> Iterator[str]:
    """From the pages read under each timing."""
    ends = min(pages_read, key=pages_read.__getitem__), max(pages_read, key=pages_read.__getitem__)
    if ends[0] != ends[1]:
        low, high = (
            f"{pages_read[name]:,} pages if {TIMINGS[name].meaning} (--timing {name})"
            for name in ends
        )
        yield (
            f"Here Linux depends on time. It reads {low}, and {high}. The other figures are "
            f"those of --timing {next(iter(pages_read))}."
        )


def notes_of_meter(meter: Meter) -> Iterator[str]:
    if meter.has_forgotten:
        yield "Refaults are a lower bound: old evictions were forgotten, to save memory."
