"""A few pages that are used in every way, under any replacement policy."""

from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims import pages
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.pages import Through as Through
from mmproof.claims.replacement.uses import scaled
from mmproof.machine.events import Evicted, PageId, WriteStarted
from mmproof.machine.kernel import Kernel
from mmproof.machine.lru.mglru_state import MglruState, no_feedback
from mmproof.machine.lru.twolist_state import EMPTY
from mmproof.machine.parts import Parts
from mmproof.machine.snapshot import MemoryState, snapshot, thaw
from mmproof.machine.writeback import Disk
from mmproof.policies.replacement import Backing, Replacement

MAX_PAGES = 64
Offset = Annotated[int, Range(0, MAX_PAGES - 1)]
Amount = Annotated[int, Range(1, MAX_PAGES)]


class Settings(NamedTuple):
    pages: Amount
    backing: Backing = Backing.FILE
    has_swap: bool = False
    batch: Amount = 1
    history: bool = True
    """Without it, shadows and running counts are dropped after each step, and runs can repeat."""
    file_pages: Offset = 0
    """How many of the last pages are ordinary file pages, whatever `backing` says."""
    has_flusher: bool = False
    """Without one, the two lists write a dirty page of a file themselves, on any version."""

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
        kernel = self._thaw(state)
        pages.read(kernel, self._page(page), times)
        return self._outcome(state, kernel, used=[self._page(page)])

    @action
    def write(self, state: State, page: Offset) -> Outcome[State]:
        assume(self.settings.backing_of(page) != Backing.ANONYMOUS)
        kernel, target = self._thaw(state), self._page(page)
        pages.write(kernel, target)
        if target in state.memory.resident:
            return self._outcome(state, kernel, used=[target])
        return self._outcome(state._replace(written_once=state.written_once | {target}), kernel)

    @action
    def touch(self, state: State, page: Offset, through: Through) -> Outcome[State]:
        """Use a page through a mapping, which is made if need be."""
        kernel, target = self._thaw(state), self._page(page)
        pages.touch(kernel, through, through.mapping(0), page)
        return self._outcome(state, kernel, used=[target])

    @action
    def use_all(self, state: State, reads: Annotated[int, Range(0, 8)] = 0) -> Outcome[State]:
        """Read each page that often and touch it: the even ones as code, the odd ones as data."""
        assume(self.settings.backing == Backing.FILE)
        kernel, used = self._thaw(state), [*map(self._page, range(self.settings.pages))]
        for page in used:
            pages.read(kernel, page, reads)
            through = Through.DATA if page.offset % 2 else Through.CODE
            pages.touch(kernel, through, through.mapping(0), page.offset)
        return self._outcome(state, kernel, used)

    @action
    def munmap(self, state: State, through: Through) -> Outcome[State]:
        kernel = self._thaw(state)
        assume(through in kernel.memcg.vmas)
        kernel.munmap(through)
        return self._outcome(state, kernel)

    @action
    def drop(self, state: State, page: Offset) -> Outcome[State]:
        assume(self._page(page) in state.memory.resident - state.writing)
        kernel = self._thaw(state)
        pages.drop(kernel, self._page(page))
        return self._outcome(state, kernel)

    @action
    def sync(self, state: State) -> Outcome[State]:
        """End reclaim's writes, and clean every other page of a file."""
        assume(state.writing or state.memory.dirty)
        kernel = self._thaw(state)
        kernel.lists().end_writeback(kernel.memcg.folios())
        kernel.lists().flush()
        kernel.lists().end_writeback(kernel.memcg.folios())
        return self._outcome(state, kernel)

    @action
    def reclaim(self, state: State, wanted: Amount = 1, fast_disk: bool = False) -> Outcome[State]:
        """On a fast disk, each write that reclaim starts ends before reclaim goes on."""
        assume(state.memory.resident)
        kernel = self._thaw(state, Disk.FAST if fast_disk else Disk.SLOW)
        kernel.reclaim(wanted)
        return self._outcome(state, kernel)

    def _page(self, offset: int) -> PageId:
        assume(offset < self.settings.pages)
        return PageId(0, offset)

    def _thaw(self, state: State, disk: Disk = Disk.SLOW) -> Kernel:
        settings = self.settings
        parts = Parts(
            fault_around=False,
            replacement=self.policy,
            has_swap=settings.has_swap,
            tuning=scaled(self.policy, settings.batch, settings.has_swap),
            disk=disk,
            pages_out_files=not settings.has_flusher,
        )
        backings = tuple(map(settings.backing_of, range(settings.pages)))
        return thaw(parts, state.memory, [backings], settings.pages)

    def _outcome(self, state: State, kernel: Kernel, used: Iterable[PageId] = ()) -> Outcome[State]:
        frozen, events, lists = snapshot(kernel), kernel.observer.take_events(), kernel.lists()
        if refaults := kernel.memcg.counters.workingset_refault_file:
            events += (Counted(refaults),)
        evicted = state.evicted.union(it.page for it in events if isinstance(it, Evicted))
        if not self.settings.history:
            frozen, evicted = frozen._replace(lists=_without_history(frozen.lists)), frozenset()
        after = State(
            frozen,
            frozenset(page for page, flags in frozen.flags if flags.writeback),
            tuple((folio.page(), lists.is_active(folio)) for folio in lists),
            evicted - frozen.resident,
            state.written_once.difference(used) & frozen.resident,
            state.paged_out.union(paged_out_in(events)) & frozen.resident,
        )
        return Outcome(after, events)


def paged_out_in(events: Iterable[Any]) -> list[PageId]:
    return [it.page for it in events if isinstance(it, WriteStarted) and it.by_reclaim]


def _without_history(lists: Any) -> Any:
    """Frozen lists with no shadows, and with none of the counts that grow for ever."""
    if not isinstance(lists, MglruState):
        return lists._replace(shadows=(), stats=EMPTY.stats, costs=EMPTY.costs)
    blank = no_feedback(lists.config)
    feedback = [blank._replace(min_seq=each.min_seq) for each in lists.feedback]
    return lists._replace(shadows=(), feedback=(feedback[0], feedback[1]))
