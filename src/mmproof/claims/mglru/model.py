"""A few pages that are used in every way, over the real generations."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, action
from mmproof.machine.combined.parts import lists_of
from mmproof.machine.memory.memory import Memory, MemoryState
from mmproof.machine.memory.pages import Added, Evicted, PageId
from mmproof.machine.memory.tables import Mapping
from mmproof.machine.mglru.events import Aged, Cause, Moved
from mmproof.machine.mglru.lruvec import Lruvec
from mmproof.machine.mglru.state import boot
from mmproof.policies.mglru.interface import Config, Swappiness, TierCount
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Advice, Arrival, Backing

MAX_PAGES = 256
Number = Annotated[int, Range(0, MAX_PAGES - 1)]
Amount = Annotated[int, Range(1, MAX_PAGES)]

BACKINGS = (Backing.FILE, Backing.ANONYMOUS)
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
        return State(MemoryState(lists=boot(self.policy, self.settings.config)))

    def _thaw(self, state: State) -> Memory[Lruvec]:
        return Memory(lists_of(self.policy), state.memory, BACKINGS)

    def _outcome(self, state: State, memory: Memory[Lruvec]) -> Outcome[State]:
        events, newcomers = memory.take_events(), state.newcomers
        for _, later in follow(state.newcomers, events):
            newcomers = later
        staying = sorted(each for each in newcomers if each.page in memory.resident)
        passed = {it.page for it in events if isinstance(it, Moved) and it.cause == Cause.WRITEBACK}
        awaited = (state.awaited | passed) & memory.dirty
        return Outcome(State(memory.freeze(), tuple(staying), awaited), events)

    def _page(self, number: int) -> PageId:
        assume(number < self.settings.file_pages + self.settings.anon_pages)
        return self.settings.page(number)

    @action
    def read(self, state: State, page: Number, times: Amount = 1) -> Outcome[State]:
        assume(page < self.settings.file_pages)
        memory = self._thaw(state)
        for _ in range(times):
            memory.read(self._page(page))
        return self._outcome(state, memory)

    @action
    def touch(self, state: State, page: Number, sequential: bool = False) -> Outcome[State]:
        """Use a page through the mapping that has that advice, which is made if need be."""
        memory, (file, offset) = self._thaw(state), self._page(page)
        number = 2 * file + sequential
        if number not in memory.tables.mappings:
            advice = Advice.SEQUENTIAL if sequential else Advice.NORMAL
            memory.mmap(number, Mapping(file, advice=advice))
        memory.touch(number, offset)
        return self._outcome(state, memory)

    @action
    def reclaim(self, state: State, wanted: Amount = 1) -> Outcome[State]:
        assume(state.memory.resident)
        memory = self._thaw(state)
        memory.reclaim(wanted)
        return self._outcome(state, memory)

    @action
    def age(self, state: State) -> Outcome[State]:
        memory = self._thaw(state)
        memory.lists.age()
        return self._outcome(state, memory)

    @action
    def write(self, state: State, page: Number) -> Outcome[State]:
        assume(page < self.settings.file_pages)
        memory = self._thaw(state)
        memory.write(self._page(page))
        return self._outcome(state, memory)

    @action
    def flush(self, state: State, page: Number) -> Outcome[State]:
        """Clean a dirty page, and rotate it if reclaim was waiting for that."""
        assume(self._page(page) in state.memory.dirty)
        memory = self._thaw(state)
        memory.dirty.remove(self._page(page))
        if self._page(page) in state.awaited:
            memory.lists.rotate(self._page(page))
        return self._outcome(state, memory)

    @action
    def unmap(self, state: State) -> Outcome[State]:
        """Remove the file's mappings."""
        numbers = [number for number, mapping, _ in state.memory.tables if mapping.file == FILE]
        assume(numbers)
        memory = self._thaw(state)
        for number in numbers:
            memory.munmap(number)
        return self._outcome(state, memory)

    @action
    def drop(self, state: State, page: Number) -> Outcome[State]:
        assume(self._page(page) in state.memory.resident)
        memory = self._thaw(state)
        memory.drop(self._page(page))
        return self._outcome(state, memory)
