"""Running an experiment: in each tick, each actor in turn makes the requests that are due."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import ceil
from random import Random
from statistics import fmean
from typing import NamedTuple

from mmproof.errors import InputError
from mmproof.files import printable
from mmproof.machine.filemap import OutOfMemoryError
from mmproof.machine.operations import PAGE_SIZE
from mmproof.policies.slab.interface import Kind
from mmproof.workloads.experiments.format import (
    AnyActor,
    Document,
    Experiment,
    Lookups,
    Reader,
    Variant,
)
from mmproof.workloads.experiments.machines import build
from mmproof.workloads.experiments.meter import Figures, Meter

MAX_PAGES_READ = 5_000_000
"""In all runs. What readahead adds to the requests cannot be known before they run."""


class Run(NamedTuple):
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


def mean_figure(runs: Sequence[Run], variant: str, name: str) -> float | None:
    """Over the seeds that gave one."""
    values = [run.figure(name) for run in runs if run.variant.name == variant]
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def run_experiment(experiment: Experiment) -> Iterator[Run]:
    """Each variant with each seed."""
    budget = MAX_PAGES_READ
    for variant in experiment.variants:
        for seed in experiment.document.seeds:
            stage = _Stage(variant, seed, budget)
            try:
                stage.play(experiment.document)
            except InputError as error:
                where = f"{experiment.name}: variant {printable(variant.name)}"
                raise InputError(f"{where}: {error}") from None
            budget -= stage.meter.all_pages_read
            figures = stage.meter.figures(stage.kernel)
            yield Run(variant, seed, figures, stage.meter.by_actor())


class _Copy:
    """One copy of an actor. Its own generator gives it the same requests in every variant."""

    def __init__(self, name: str, actor: AnyActor, start: int, random: Random) -> None:
        self.name, self.actor, self.start, self.random = name, actor, start, random
        self.positions = actor.positions(random) if isinstance(actor, Reader) else iter(())
        self.turns = 0


class _Stage:
    def __init__(self, variant: Variant, seed: int, budget: int) -> None:
        self.copies = [
            _Copy(name, actor, start, Random(f"{seed}/{name}/{number}"))
            for name, actor in variant.actors.items()
            for number, start in enumerate(actor.starts())
        ]
        actors = [copy.actor for copy in self.copies]
        mapped = {
            file
            for file, actor in enumerate(actors)
            if isinstance(actor, Reader) and actor.via != "read"
        }
        self.kernel, self.budget = build(variant.machine, actors), budget
        self.meter = Meter([copy.name for copy in self.copies], mapped)

    def play(self, document: Document) -> None:
        for tick in range(document.warm_up):
            self._tick(tick)
        self.meter.reset(self.kernel)
        interval = document.interval or document.ticks - document.warm_up
        for counted, tick in enumerate(range(document.warm_up, document.ticks), start=1):
            self._tick(tick)
            if counted % interval == 0:
                self.meter.end_interval()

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
            if not actor.window:
                self._use(actor, file, start, end)
            for page in range(start, end) if actor.window else ():
                if not self.kernel.caches[file].present(page):
                    self.kernel.fetch(file, page, min(page + actor.window, actor.pages))
                self._use(actor, file, page, page + 1)

    def _use(self, actor: Reader, file: int, start: int, end: int) -> None:
        with suppress(OutOfMemoryError):  # The meter hears of it, and says what to change.
            if actor.via == "read":
                self.kernel.pread(file, start * PAGE_SIZE, (end - start) * PAGE_SIZE)
            else:
                for page in range(start, end):
                    self.kernel.touch(file, page)
        self.kernel.settle()
        self.meter.take(self.kernel.observer.take_events())
        if self.meter.all_pages_read > self.budget:
            raise InputError(f"past the limit of {MAX_PAGES_READ:,} pages read from the device")
