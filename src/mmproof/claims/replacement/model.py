"""A few pages that are used in every way, under any replacement policy."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Annotated, Any, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.replacement.memory import Setup, WriteStarted, WritingMemory, without_history
from mmproof.machine.memory.memory import MemoryState
from mmproof.machine.memory.pages import Evicted, PageId
from mmproof.machine.memory.tables import Mapping
from mmproof.policies.replacement import Advice, Backing, Replacement

MAX_PAGES = 64
Offset = Annotated[int, Range(0, MAX_PAGES - 1)]
Amount = Annotated[int, Range(1, MAX_PAGES)]


class Through(IntEnum):
    """The file's mappings."""

    DATA = 0
    CODE = 1
    SEQUENTIAL = 2


class Settings(NamedTuple):
    pages: Amount
    backing: Backing = Backing.FILE
    has_swap: bool = False
    batch: Amount = 1
    history: bool = True
    """Without it, shadows and running counts are dropped after each step, and runs can repeat."""
    file_pages: Offset = 0
    """How many of the last pages are ordinary file pages, whatever `backing` says."""

    def backing_of(self, offset: int) -> Backing:
        return self.backing if offset < self.pages - self.file_pages else Backing.FILE


class State(NamedTuple):
    memory: MemoryState
    writing: frozenset[PageId] = frozenset()
    # Only the claims and the picture look at the rest.
    listed: tuple[tuple[PageId, bool], ...] = ()
    """What is on the lists, from the eviction end, each with whether it is active."""
    evicted: frozenset[PageId] = frozenset()
    """The pages that were evicted and have not returned, while there is history."""
    written_once: frozenset[PageId] = frozenset()
    """The pages that a write brought in, and that have not been used since."""
    paged_out: frozenset[PageId] = frozenset()
    """The resident pages that reclaim has written."""


class Counted(NamedTuple):
    """The statistic workingset_refault_file has grown."""

    refaults: int


UseStep = Step[Settings, State]


class Use(Model[Replacement, Settings, State]):
    """A few pages are used, written, dropped and reclaimed in any order. Batches and
    thresholds are scaled down.
    """

    settings_type = Settings
    symbolic = False

    @override
    def initial(self) -> State:
        empty = State(MemoryState())
        return self._outcome(empty, self._thaw(empty)).state

    @action
    def read(self, state: State, page: Offset, times: Amount = 1) -> Outcome[State]:
        assume(self.settings.backing_of(page) != Backing.ANONYMOUS)
        memory = self._thaw(state)
        for _ in range(times):
            memory.read(self._page(page))
        return self._outcome(state, memory, used=[self._page(page)])

    @action
    def write(self, state: State, page: Offset) -> Outcome[State]:
        assume(self.settings.backing_of(page) != Backing.ANONYMOUS)
        memory, target = self._thaw(state), self._page(page)
        memory.write(target)
        if target in state.memory.resident:
            return self._outcome(state, memory, used=[target])
        return self._outcome(state._replace(written_once=state.written_once | {target}), memory)

    @action
    def touch(self, state: State, page: Offset, through: Through) -> Outcome[State]:
        """Use a page through a mapping, which is made if need be."""
        memory, target = self._thaw(state), self._page(page)
        _touch(memory, page, through)
        return self._outcome(state, memory, used=[target])

    @action
    def use_all(self, state: State, reads: Annotated[int, Range(0, 8)] = 0) -> Outcome[State]:
        """Read each page that often and touch it: the even ones as code, the odd ones as data."""
        assume(self.settings.backing == Backing.FILE)
        memory, pages = self._thaw(state), [*map(self._page, range(self.settings.pages))]
        for page in pages:
            for _ in range(reads):
                memory.read(page)
            _touch(memory, page.offset, Through.DATA if page.offset % 2 else Through.CODE)
        return self._outcome(state, memory, used=pages)

    @action
    def munmap(self, state: State, through: Through) -> Outcome[State]:
        memory = self._thaw(state)
        assume(through in memory.tables.mappings)
        memory.munmap(through)
        return self._outcome(state, memory)

    @action
    def drop(self, state: State, page: Offset) -> Outcome[State]:
        assume(self._page(page) in state.memory.resident - state.writing)
        memory = self._thaw(state)
        memory.drop(self._page(page))
        return self._outcome(state, memory)

    @action
    def sync(self, state: State) -> Outcome[State]:
        assume(state.writing or state.memory.dirty)
        memory = self._thaw(state)
        memory.sync()
        return self._outcome(state, memory)

    @action
    def reclaim(self, state: State, wanted: Amount = 1, fast_disk: bool = False) -> Outcome[State]:
        """On a fast disk, each write that reclaim starts ends before reclaim goes on."""
        assume(state.memory.resident)
        memory = self._thaw(state)
        memory.is_fast = fast_disk
        memory.reclaim(wanted)
        return self._outcome(state, memory)

    def _page(self, offset: int) -> PageId:
        assume(offset < self.settings.pages)
        return PageId(0, offset)

    def _thaw(self, state: State) -> WritingMemory:
        settings = self.settings
        backings = tuple(map(settings.backing_of, range(settings.pages)))
        setup = Setup(backings, settings.has_swap, settings.batch)
        return WritingMemory(self.policy, setup, state.memory, state.writing)

    def _outcome(
        self, state: State, memory: WritingMemory, used: Iterable[PageId] = ()
    ) -> Outcome[State]:
        frozen, events, lists = memory.freeze(), memory.take_events(), memory.lists
        # The two lists of 2009 keep no statistics.
        if hasattr(lists, "counters") and lists.counters.workingset_refault_file:
            events += (Counted(lists.counters.workingset_refault_file),)
        evicted = (state.evicted | _pages_of(events, Evicted)) - frozen.resident
        if not self.settings.history:
            frozen, evicted = frozen._replace(lists=without_history(frozen.lists)), frozenset()
        after = State(
            frozen,
            frozenset(memory.writing),
            tuple((page, lists.is_active(page)) for page in lists),
            evicted,
            state.written_once.difference(used) & frozen.resident,
            (state.paged_out | _pages_of(events, WriteStarted)) & frozen.resident,
        )
        return Outcome(after, events)


def _touch(memory: WritingMemory, offset: int, through: Through) -> None:
    if through not in memory.tables.mappings:
        advice = Advice.SEQUENTIAL if through == Through.SEQUENTIAL else Advice.NORMAL
        memory.mmap(through, Mapping(0, through == Through.CODE, advice))
    memory.touch(through, offset)


def _pages_of(events: tuple[Any, ...], kind: type[Evicted | WriteStarted]) -> set[PageId]:
    return {event.page for event in events if isinstance(event, kind)}
