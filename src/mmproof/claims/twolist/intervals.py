"""The changelog's guarantee, and its other side: a page that is no longer used goes.

I and A are the times that full scans of the inactive and the active file list take. They are
measured by the scans themselves, so the claims hold or fail for all rates, steady or not.
"""

from typing import NamedTuple

from typing_extensions import override

from mmproof.claims import pages
from mmproof.claims.language import always, assume, eventually
from mmproof.claims.model import AnyStep, Model, Outcome, Step, action
from mmproof.claims.twolist.models import NO_PAGES, Cluster, Offset, Pages, take_turn, thawed
from mmproof.claims.twolist.sources import EXEC, USE_ONCE
from mmproof.machine.events import Evicted, PageId
from mmproof.machine.kernel import Kernel
from mmproof.machine.lru.twolist_state import ListsState, Scanned
from mmproof.machine.rmap import Mapping
from mmproof.machine.snapshot import MemoryState, snapshot
from mmproof.policies.replacement import Backing
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.interface import Lru, Tuning
from mmproof.policies.twolist.split import TwoList

WATCHED = PageId(0, 0)
DATA_FILE = 1


class Timer(NamedTuple):
    """Runs until the pages that were on a list have left their places.

    If that is the active list, it then starts again on the inactive one. The default has run out.
    """

    lru: Lru = Lru.INACTIVE_FILE
    pending: frozenset[PageId] = frozenset()


def _start(lru: Lru, lists: ListsState) -> Timer:
    ahead = frozenset(lists.pages(lru))
    return Timer(lru, ahead) if ahead else Timer(pending=frozenset(lists.pages(Lru.INACTIVE_FILE)))


def _advance(timer: Timer, scanned: tuple[PageId, ...], lists: ListsState) -> Timer:
    pending = timer.pending.intersection(lists.pages(timer.lru)).difference(scanned)
    if pending or timer.lru == Lru.INACTIVE_FILE:
        return Timer(timer.lru, pending)
    # The active scan can end in mid-batch. What is deactivated after that is not waited for.
    return Timer(pending=frozenset(lists.pages(Lru.INACTIVE_FILE)) - (set(scanned) - timer.pending))


class Watch(NamedTuple):
    memory: MemoryState = NO_PAGES
    within_i: Timer = Timer()
    within_i_plus_a: Timer = Timer()
    """Both start at each reference to the watched page."""


class WatchSettings(NamedTuple):
    data_pages: Pages = 2
    cluster: Cluster = 1
    executable: bool = True


WatchStep = Step[WatchSettings, Watch]


class WatchedPage(Model[TwoList, WatchSettings, Watch]):
    """One mapped file page competes with read() of another file. The lists take any turns."""

    settings_type = WatchSettings
    symbolic = False

    @override
    def initial(self) -> Watch:
        return Watch()

    @action
    def touch(self, state: Watch) -> Outcome[Watch]:
        kernel = self._thaw(state)
        pages.touch(kernel, 0, Mapping(WATCHED.file, self.settings.executable), WATCHED.offset)
        after = _frozen(kernel)
        timers = _start(Lru.INACTIVE_FILE, after.lists), _start(Lru.ACTIVE_FILE, after.lists)
        return Outcome(Watch(after, *timers), kernel.observer.take_events())

    @action
    def read(self, state: Watch, page: Offset) -> Outcome[Watch]:
        assume(page < self.settings.data_pages)
        kernel = self._thaw(state)
        pages.read(kernel, PageId(DATA_FILE, page))
        return _later(state, kernel)

    @action
    def shrink(self, state: Watch, active: bool) -> Outcome[Watch]:
        """One turn of the active or the inactive file list."""
        lru = Lru.ACTIVE_FILE if active else Lru.INACTIVE_FILE
        assume(state.memory.lists.lists[lru])
        kernel = self._thaw(state)
        take_turn(kernel, lru)
        return _later(state, kernel)

    def _thaw(self, state: Watch) -> Kernel:
        tuning = Tuning(self.settings.cluster, has_swap=False)
        return thawed(self.policy, state.memory, tuning, (Backing.FILE, Backing.FILE))


def _frozen(kernel: Kernel) -> MemoryState:
    """No pass runs here, so nothing reads the counts of scans, which would grow for ever."""
    state = snapshot(kernel)
    return state._replace(lists=state.lists._replace(stats=NO_PAGES.lists.stats))


def _later(state: Watch, kernel: Kernel) -> Outcome[Watch]:
    after, events = _frozen(kernel), kernel.observer.take_events()
    scanned = tuple(page for each in events if isinstance(each, Scanned) for page in each.pages)
    timers = (_advance(timer, scanned, after.lists) for timer in state[1:])
    return Outcome(Watch(after, *timers), events)


def _outlives(timer: Timer, step: WatchStep) -> bool:
    assume(WATCHED in step.before.memory.resident, "The mapped page is resident.")
    return Evicted(WATCHED) not in step.each(Evicted) or not timer.pending


@always("twolist.cached-within-i", WatchedPage, source=f"{EXEC}: the guarantee before the patch")
def cached_within_i(policy: TwoList, step: WatchStep) -> bool:
    """After a reference, a mapped page stays for a full scan of the inactive list."""
    return _outlives(step.after.within_i, step)


@always(
    "twolist.cached-within-i-plus-a",
    WatchedPage,
    source=f"{EXEC}: the guarantee after the patch",
    fails_on=(TwoList,),
    holds_on=(ExecProtection,),
)
def cached_within_i_plus_a(policy: TwoList, step: WatchStep) -> bool:
    """After a reference, code stays for a full scan of the active list and then of the inactive."""
    assume(step.settings.executable, "The mapping is executable.")
    return _outlives(step.after.within_i_plus_a, step)


def _unused(step: WatchStep) -> tuple[PageId, ...]:
    stays = WATCHED in step.before.memory.resident and WATCHED in step.after.memory.resident
    return (WATCHED,) if stays and step.action.name != "touch" else ()


def _scans_active(step: AnyStep) -> bool:
    """The active file list is scanned again and again."""
    return any(batch.lru == Lru.ACTIVE_FILE for batch in step.each(Scanned))


def _scans_inactive(step: AnyStep) -> bool:
    """The inactive file list is scanned again and again."""
    return any(batch.lru == Lru.INACTIVE_FILE for batch in step.each(Scanned))


def _gives_active_a_turn(step: AnyStep) -> bool:
    """The active file list gets a turn again and again."""
    return step.action == ("shrink", (True,))


@eventually(
    "twolist.unused-exec-page-is-evicted",
    WatchedPage,
    fair=(_scans_active, _scans_inactive),
    source=f"{EXEC}: held only as long as it is referenced during each full scan",
)
def unused_exec_page_is_evicted(policy: TwoList, step: WatchStep) -> tuple[PageId, ...]:
    """A mapped page that is no longer used is evicted in the end, executable or not."""
    return _unused(step)


@eventually(
    "twolist.any-pressure-evicts-unused-page",
    WatchedPage,
    fair=(_gives_active_a_turn, _scans_inactive),
    source=f"{USE_ONCE}: the price of sparing the active list",
    fails_on=(TwoList,),
)
def any_pressure_evicts_unused_page(policy: TwoList, step: WatchStep) -> tuple[PageId, ...]:
    """A page that is no longer used is evicted in the end, even by a stream that is read once."""
    return _unused(step)
