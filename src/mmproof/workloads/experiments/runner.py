"""Running an experiment: in each tick, each actor in turn makes the requests that are due."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import ceil
from random import Random
from statistics import fmean
from typing import NamedTuple

from mmproof.errors import InputError
from mmproof.files import printable
from mmproof.machine.filemap import OutOfMemoryError
from mmproof.machine.operations import MAX_OFFSET, PAGE_SIZE
from mmproof.policies.readahead.interface import Batch, Reason
from mmproof.policies.slab.interface import Kind
from mmproof.workloads.experiments.figures import (
    COUNTS,
    Figures,
    average_io_kb,
    figures_of,
    file_counts,
    reclaim_counts,
)
from mmproof.workloads.experiments.format import (
    AnyActor,
    Document,
    Experiment,
    FileActor,
    Lookups,
    Variant,
)
from mmproof.workloads.experiments.machines import build
from mmproof.workloads.simulation.meter import Meter
from mmproof.workloads.simulation.settings import MAX_KB, Settings

MAX_PAGES_READ = 5_000_000
"""In all runs. What readahead adds to the requests cannot be known before they run."""

_NO_ROOM = "reclaim could make no room for a page; raise memory_pages"
_EXACT = Settings(max_sectors_kb=MAX_KB, memory=MAX_OFFSET)
"""A meter with these settings cuts no I/O in two, and never forgets an evicted page."""


class VariantRun(NamedTuple):
    variant: Variant
    seed: int
    figures: Figures
    actors: dict[str, dict[str, int]]

    def figure(self, name: str) -> float | None:
        """Of the whole machine, or as `actor.count`."""
        if name in self.figures:
            return self.figures[name]
        actor, _, count = name.rpartition(".")
        return self.actors[actor][count] if actor in self.actors else 0


def mean_figure(runs: Sequence[VariantRun], variant: str, name: str) -> float | None:
    """Over the seeds that gave one."""
    values = [run.figure(name) for run in runs if run.variant.name == variant]
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def run_experiment(experiment: Experiment) -> Iterator[VariantRun]:
    """Each variant with each seed."""
    budget = MAX_PAGES_READ
    for variant in experiment.variants:
        for seed in experiment.document.seeds:
            runner = _Runner(variant, seed, budget)
            try:
                yield runner.run(experiment.document)
            except InputError as error:
                where = f"{experiment.name}: variant {printable(variant.name)}"
                cause = _NO_ROOM if isinstance(error, OutOfMemoryError) else error
                raise InputError(f"{where}: {cause}") from None
            budget -= runner.meter.pages_read


class _Copy:
    """One copy of an actor. Its own generator gives it the same requests in every variant."""

    def __init__(self, name: str, actor: AnyActor, start: int, random: Random) -> None:
        self.name, self.actor, self.start, self.random = name, actor, start, random
        self.positions = actor.positions(random) if isinstance(actor, FileActor) else iter(())
        self.turns = 0


class _Runner:
    def __init__(self, variant: Variant, seed: int, budget: int) -> None:
        self.copies = [
            _Copy(name, actor, start, Random(f"{seed}/{name}/{number}"))
            for name, actor in variant.actors.items()
            for number, start in enumerate(actor.starts())
        ]
        self.variant, self.seed, self.budget = variant, seed, budget
        self.meter = Meter(len(self.copies), _EXACT, None)
        self.kernel = build(variant.machine, [copy.actor for copy in self.copies], self.meter)

    def run(self, document: Document) -> VariantRun:
        for tick in range(document.warm_up):
            self._tick(tick)
        actors_before, reclaim_before = self._by_actor(), reclaim_counts(self.kernel)
        interval = document.interval or document.ticks - document.warm_up
        io, smallest = self._io(), None
        for counted, tick in enumerate(range(document.warm_up, document.ticks), start=1):
            self._tick(tick)
            if counted % interval == 0:
                before, io = io, self._io()
                smallest = min(filter(None, (smallest, average_io_kb(io - before))), default=None)
        actors = {name: counts - actors_before[name] for name, counts in self._by_actor().items()}
        shrinkers = self.kernel.memcg.shrinkers
        figures = figures_of(
            sum(actors.values(), reclaim_counts(self.kernel) - reclaim_before),
            smallest_average_io_kb=smallest,
            slab_objects=sum(map(len, shrinkers.caches)) if shrinkers else 0,
        )
        own = {name: {each: counts[each] for each in COUNTS} for name, counts in actors.items()}
        return VariantRun(self.variant, self.seed, figures, own)

    def _by_actor(self) -> dict[str, Counter[str]]:
        actors = {copy.name: Counter[str]() for copy in self.copies}
        for file, copy in enumerate(self.copies):
            if isinstance(copy.actor, FileActor):
                actors[copy.name] += file_counts(self.kernel, self.meter, file)
        return actors

    def _io(self) -> Counter[str]:
        return Counter(pages_read=self.meter.pages_read, ios=sum(it.ios for it in self.meter.files))

    def _tick(self, tick: int) -> None:
        for file, copy in enumerate(self.copies):
            due = ceil((tick + 1 - copy.start) * copy.actor.per_tick)
            while copy.turns < due:
                copy.turns += 1
                if copy.actor.chance == 1 or copy.random.random() < copy.actor.chance:
                    self._request(file, copy)

    def _request(self, file: int, copy: _Copy) -> None:
        actor = copy.actor
        if isinstance(actor, Lookups):
            self.kernel.look_up(Kind[actor.cache.upper()])
        elif (start := next(copy.positions, None)) is not None:
            end = min(start + actor.request, actor.pages)
            if actor.window:
                for page in range(start, end):
                    self._fetch_window(actor, file, page)
                    self._use(actor, file, page, page + 1)
            else:
                self._use(actor, file, start, end)

    def _fetch_window(self, actor: FileActor, file: int, page: int) -> None:
        cache = self.kernel.caches[file]
        if not cache.present(page):
            self.meter.files[file].blocking_misses += 1
            window = Batch(Reason.FORCED, page, min(actor.window, actor.pages - page))
            cache.fill(window, window.end, mark=window.end)
            self.kernel.memcg.let_go()

    def _use(self, actor: FileActor, file: int, start: int, end: int) -> None:
        counts = self.meter.files[file]
        if actor.via == "read":
            self.kernel.pread(file, start * PAGE_SIZE, (end - start) * PAGE_SIZE)
        else:
            for page in range(start, end):
                # The meter hears of a miss from readahead, which these faults do not run.
                counts.blocking_misses += not self.kernel.caches[file].present(page)
                self.kernel.touch(file, page)
        self.kernel.settle()
        counts.bytes_asked += (end - start) * PAGE_SIZE
        self.meter.used(file, start, end)
        if self.meter.pages_read > self.budget:
            raise InputError(f"past the limit of {MAX_PAGES_READ:,} pages read from the device")
