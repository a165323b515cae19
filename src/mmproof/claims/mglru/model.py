"""A few pages that are used in every way, over the real generations."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims import pages
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, action
from mmproof.machine.events import Added, Evicted, PageId
from mmproof.machine.kernel import Kernel
from mmproof.machine.lru.generations import Generations
from mmproof.machine.lru.mglru_events import Aged
from mmproof.machine.parts import Parts
from mmproof.machine.rmap import Mapping
from mmproof.machine.snapshot import MemoryState, snapshot, thaw
from mmproof.machine.writeback import Disk
from mmproof.policies.mglru.interface import Config, Swappiness, TierCount
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice, Arrival, Backing

MAX_PAGES = 256
Number = Annotated[int, Range(0, MAX_PAGES - 1)]
Amount = Annotated[int, Range(1, MAX_PAGES)]

BACKINGS = ((Backing.FILE,), (Backing.ANONYMOUS,))
FILE, REGION = range(2)

WATCHED_AGINGS = 3
"""How long a new page is followed: one aging more than it is promised."""


class Settings(NamedTuple):
    file_pages: Annotated[int, Range(0, MAX_PAGES)]
    anon_pages: Annotated[int, Range(0, MAX_PAGES)] = 0
    """They are numbered after the file's."""
    tiers: TierCount = 4
    gens: Annotated[int, Range(4, 31)] = 7
    full_stats: bool = False
    swappiness: Swappiness = 60
    batch: Amount = 32
    min_refaults: Amount = 32

    @property
    def config(self) -> Config:
        return Config(*self[2:])

    def page(self, number: int) -> PageId:
        if number < self.file_pages:
            return PageId(FILE, number)
        return PageId(REGION, number - self.file_pages)

    def number(self, page: PageId) -> int:
        return page.offset + (self.file_pages if page.file == REGION else 0)


class Newcomer(NamedTuple):
    """A page that a fault brought in lately. Only the claims look at it."""

    page: PageId
    arrival: Arrival
    agings: int = 0


class State(NamedTuple):
    memory: MemoryState
    newcomers: tuple[Newcomer, ...] = ()
    awaited: frozenset[PageId] = frozenset()
    """The dirty pages that reclaim has passed over. They have PG_reclaim."""


def follow(
    newcomers: tuple[Newcomer, ...], events: tuple[Any, ...]
) -> Iterator[tuple[Any, tuple[Newcomer, ...]]]:
    """Each event, with the newcomers just after it. An evicted one is still among them."""
    for event in events:
        if isinstance(event, Added) and event.arrival != Arrival.READ:
            newcomers = (*newcomers, Newcomer(*event))
        elif isinstance(event, Aged):
            older = (each._replace(agings=each.agings + 1) for each in newcomers)
            newcomers = tuple(each for each in older if each.agings < WATCHED_AGINGS)
        yield event, newcomers


def evicted_newcomers(before: State, events: tuple[Any, ...]) -> Iterator[Newcomer]:
    for event, newcomers in follow(before.newcomers, events):
        if isinstance(event, Evicted):
            yield from (each for each in newcomers if each.page == event.page)


class Workload(Model[Mglru, Settings, State]):
    """One file and one anonymous region in one cgroup. The aging and eviction of v4 are a
    reconstruction.
    """

    settings_type = Settings
    symbolic = False

    @override
    def initial(self) -> State:
        assume(
            self.settings.file_pages + self.settings.anon_pages > 0, "There is at least one page."
        )
        return State(snapshot(self._thaw(State(MemoryState()))))

    def _thaw(self, state: State) -> Kernel:
        parts = Parts(
            fault_around=False,
            replacement=self.policy,
            has_swap=True,
            tuning=self.settings.config,
            disk=Disk.SYNCHRONOUS,
        )
        return thaw(parts, state.memory, BACKINGS)

    def _outcome(self, state: State, kernel: Kernel) -> Outcome[State]:
        after, events, newcomers = snapshot(kernel), kernel.observer.take_events(), state.newcomers
        for _, later in follow(state.newcomers, events):
            newcomers = later
        staying = sorted(each for each in newcomers if each.page in after.resident)
        awaited = frozenset(page for page, flags in after.flags if flags.request)
        return Outcome(State(after, tuple(staying), awaited), events)

    def _page(self, number: int) -> PageId:
        assume(number < self.settings.file_pages + self.settings.anon_pages)
        return self.settings.page(number)

    @action
    def read(self, state: State, page: Number, times: Amount = 1) -> Outcome[State]:
        assume(page < self.settings.file_pages)
        kernel = self._thaw(state)
        pages.read(kernel, self._page(page), times)
        return self._outcome(state, kernel)

    @action
    def touch(self, state: State, page: Number, sequential: bool = False) -> Outcome[State]:
        """Use a page through the mapping that has that advice, which is made if need be."""
        kernel, (file, offset) = self._thaw(state), self._page(page)
        advice = Advice.SEQUENTIAL if sequential else Advice.NORMAL
        pages.touch(kernel, 2 * file + sequential, Mapping(file, advice=advice), offset)
        return self._outcome(state, kernel)

    @action
    def reclaim(self, state: State, wanted: Amount = 1) -> Outcome[State]:
        assume(state.memory.resident)
        kernel = self._thaw(state)
        kernel.reclaim(wanted)
        return self._outcome(state, kernel)

    @action
    def age(self, state: State) -> Outcome[State]:
        kernel = self._thaw(state)
        assert isinstance(kernel.lru, Generations)
        kernel.lru.age()
        return self._outcome(state, kernel)

    @action
    def write(self, state: State, page: Number) -> Outcome[State]:
        assume(page < self.settings.file_pages)
        kernel = self._thaw(state)
        pages.write(kernel, self._page(page))
        return self._outcome(state, kernel)

    @action
    def flush(self, state: State, page: Number) -> Outcome[State]:
        """Clean a dirty page, and rotate it if reclaim was waiting for that."""
        assume(self._page(page) in state.memory.dirty)
        kernel = self._thaw(state)
        folio = kernel.memcg.find(self._page(page))
        kernel.memcg.writeback.start_write(folio, by_reclaim=False)
        kernel.lists().end_writeback([folio])
        return self._outcome(state, kernel)

    @action
    def unmap(self, state: State) -> Outcome[State]:
        """Remove the file's mappings."""
        numbers = [number for number, mapping, _ in state.memory.tables if mapping.file == FILE]
        assume(numbers)
        kernel = self._thaw(state)
        for number in numbers:
            kernel.munmap(number)
        return self._outcome(state, kernel)

    @action
    def drop(self, state: State, page: Number) -> Outcome[State]:
        assume(self._page(page) in state.memory.resident)
        kernel = self._thaw(state)
        pages.drop(kernel, self._page(page))
        return self._outcome(state, kernel)
