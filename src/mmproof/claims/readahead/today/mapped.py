"""Faults with the page tables around them: fault-around, and the cut-off of read-around."""

from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import always, assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.readahead.models import FilePages, IoPages, Page, Settings, booted, device_of
from mmproof.claims.readahead.reads import fetched
from mmproof.claims.readahead.sources import FILEMAP
from mmproof.claims.readahead.today.faults import LONG_RUN
from mmproof.claims.readahead.versions import SANE_BITS_TODAY
from mmproof.machine.events import Fetch
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.machine.symbolic.machine import Machine, MachineState
from mmproof.policies.readahead.filemap import Filemap
from mmproof.policies.readahead.interface import Caller


class MappedSettings(NamedTuple):
    ra_pages: Annotated[int, Range(2, 2**SANE_BITS_TODAY - 1)]
    file_pages: FilePages
    io_pages: IoPages = 1
    large_folios: bool = False
    fault_around: bool = True


class Mapped(NamedTuple):
    machine: MachineState
    mapped: PageSet
    misses: Annotated[int, Range(0, LONG_RUN)] = 0
    """The faults in a row that have found their page missing, counted up to a long run."""


MappedStep = Step[MappedSettings, Mapped]


class MappedFile(Model[Filemap, MappedSettings, Mapped]):
    """One mapping without advice, of a cold file. Nothing is evicted, and the disk is instant."""

    settings_type = MappedSettings
    symbolic = False

    @property
    def file(self) -> Settings:
        ra_pages, file_pages, io_pages, large_folios, _ = self.settings
        return Settings(ra_pages, file_pages, io_pages, large_folios)

    @override
    def initial(self) -> Mapped:
        return Mapped(booted(self.policy, self.file, descriptors=1), no_pages())

    @action
    def touch(self, state: Mapped, page: Page) -> Outcome[Mapped]:
        assume(page < self.settings.file_pages and page not in state.mapped)
        device = device_of(self.policy, self.file)
        machine = Machine(self.policy, self.settings.file_pages, state.machine, device)
        mapped = self._map_around(machine, page, state.mapped, is_retry=False)
        if page not in mapped:
            was_cached = machine.cache.present(page)
            machine.begin(Caller.NORMAL_FAULT, 0, page, 1)
            machine.finish()
            if self.policy.is_fault_retried(was_cached):
                mapped = self._map_around(machine, page, mapped, is_retry=True)
        misses = 0 if page in state.machine.cache.cached else min(state.misses + 1, LONG_RUN)
        after = Mapped(machine.freeze(), mapped | span(page, page + 1), misses)
        return Outcome(after, machine.take_events())

    def _map_around(self, machine: Machine, page: int, mapped: PageSet, is_retry: bool) -> PageSet:
        if self.settings.fault_around:
            (ra,) = machine.descriptors
            ra, around = self.policy.filemap_map_pages(
                machine.cache, ra, page, mapped.__contains__, is_retry
            )
            machine.descriptors = (ra,)
            for each in around:
                mapped |= span(each, each + 1)
        return mapped


def missed_page(step: MappedStep) -> int:
    page: int = step.action.arguments[0]
    assume(page not in step.before.machine.cache.cached, "The page is missing.")
    return page


def has_stopped_if_due(step: MappedStep) -> bool:
    page = missed_page(step)
    return step.before.misses < LONG_RUN or fetched(step.each(Fetch)) == span(page, page + 1)


@always(
    "readahead.read-around-stops",
    MappedFile,
    source=f"{FILEMAP}: the comment on MMAP_LOTSAMISS",
    fails_on=(Filemap,),
)
def read_around_stops(policy: Filemap, step: MappedStep) -> bool:
    """After 100 misses in a row, a fault reads only its own page."""
    return has_stopped_if_due(step)


@always(
    "readahead.plain-read-around-stops",
    MappedFile,
    role="rule",
    source="The true form of readahead.read-around-stops",
)
def plain_read_around_stops(policy: Filemap, step: MappedStep) -> bool:
    """Without fault-around, after 100 misses in a row a fault reads only its own page."""
    assume(not step.settings.fault_around, "Fault-around is off.")
    return has_stopped_if_due(step)


@always(
    "readahead.missing-touch-counts-as-miss",
    MappedFile,
    role="rule",
    source="readahead.fault-counts-once, with fault-around",
    fails_on=(Filemap,),
)
def missing_touch_counts_as_miss(policy: Filemap, step: MappedStep) -> bool:
    """A touch of a missing page leaves one more miss counted, up to 1000."""
    missed_page(step)
    before, after = (state.machine.descriptors[0].mmap_miss for state in (step.before, step.after))
    return bool(after == min(before + 1, 10 * LONG_RUN))


@always(
    "readahead.fault-around-spares-marks",
    MappedFile,
    role="rule",
    source=f"{FILEMAP}: a mapped page takes no fault, so its mark would never fire",
)
def fault_around_spares_marks(policy: Filemap, step: MappedStep) -> bool:
    """A touch maps its own page, and otherwise only pages that are cached and unmarked."""
    (page,), cache = step.action.arguments, step.after.machine.cache
    others = step.after.mapped - step.before.mapped - span(page, page + 1)
    return page in step.after.mapped & cache.cached and others <= cache.cached - cache.marks
