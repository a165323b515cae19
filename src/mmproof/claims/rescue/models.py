"""The runs that thrashing protection's claims range over."""

from collections.abc import Callable
from enum import IntEnum
from functools import cache
from itertools import product
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import INT_MAX, ULONG_MAX, Range, u32
from mmproof.claims import pages
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, action
from mmproof.claims.rescue.notation import ABSENT, ACTIVE, INACTIVE, PICTURE
from mmproof.claims.rescue.stamps import acts_alike, normal
from mmproof.claims.rescue.zone import Zone, ZoneState, rescuer_of, thaw_zone
from mmproof.machine.events import PageId
from mmproof.machine.lru.zone2005 import Shrunk
from mmproof.machine.rescuer import Rescuer
from mmproof.policies.replacement import SWAP_CLUSTER_MAX
from mmproof.policies.rescue.interface import Cached, Level
from mmproof.policies.rescue.posted import PROTECT_RATIO, Rescue

File = Annotated[int, Range(0, 1)]
Offset = Annotated[int, Range(0, 255)]
Count = Annotated[int, Range(1, 256)]
Batch = Annotated[int, Range(1, SWAP_CLUSTER_MAX)]
Length = Annotated[int, Range(0, 2048)]


class Scan(NamedTuple):
    """A batch has been reclaimed."""

    before: ZoneState
    shrunk: Shrunk
    smooth_aging: int
    readahead_rescue: int
    pgkeepcold: int
    picked: tuple[PageId, ...] = ()


class Used(NamedTuple):
    """A file has been read or fetched."""

    file: int


def _scan(before: ZoneState, shrunk: Shrunk, rescuer: Rescuer) -> Scan:
    return Scan(
        before,
        shrunk,
        smooth_aging=rescuer.counters["smooth_aging"],
        readahead_rescue=rescuer.counters["readahead_rescue"],
        # Saved pages go back too, but they skip the loop in which the patch counts.
        pgkeepcold=len(shrunk.kept),
        picked=rescuer.picked,
    )


def _has_normal_form(policy: type[Rescue]) -> bool:
    """Whether all that the policy asks of a stamp is if it equals the file's progress.

    A user's file may count with its stamps instead, so the policy is tried on a spread of values.
    No rank depends on the answer.
    """
    spread = [*range(10), *(2**bits + near for bits in range(4, 32, 9) for near in (-1, 0))]
    found = [Cached(level, active) for level in Level for active in (False, True)]
    try:
        return all(
            acts_alike(policy(), u32(progress - age), progress, picked, page)
            for progress, age, picked, page in product(spread, spread, (False, True), found)
        )
    except Exception:  # A run that reaches the fault will report it.
        return False


has_normal_form: Callable[..., bool] = cache(_has_normal_form)


class Settings(NamedTuple):
    file_pages: Count
    batch: Batch
    other_pages: Offset = 0
    """The length of file 1."""
    readahead_ratio: Annotated[int, Range(0, INT_MAX)] = PROTECT_RATIO


class State(NamedTuple):
    zone: ZoneState = ZoneState()
    fetched: int = 0
    position: int = 0
    """How far file 0 has been fetched, and read. Exploration goes on from there."""


class Reclaiming(Model[Rescue, Settings, State]):
    """Two files and one inactive list, empty at first. Pages are clean, unlocked and unmapped."""

    settings_type = Settings
    symbolic = False

    @override
    def initial(self) -> State:
        return State()

    def length(self, file: int) -> int:
        return self.settings.other_pages if file else self.settings.file_pages

    def _thaw(self, state: State) -> Zone:
        return thaw_zone(self.policy, state.zone, self.settings.readahead_ratio)

    def _freeze(self, zone: Zone) -> ZoneState:
        if has_normal_form(type(self.policy)):
            stamps, progress = zone.rescuer.stamps, zone.rescuer.progress
            stamps.update({page: normal(stamps[page], progress[page.file]) for page in stamps})
            progress.update(dict.fromkeys(progress, 0))
        return zone.freeze()

    @action
    def fetch(self, state: State, start: Offset, count: Count, file: File = 0) -> Outcome[State]:
        assume(start + count <= self.length(file))
        zone = self._thaw(state)
        zone.kernel.fetch(file, start, start + count)
        fetched = state.fetched if file else max(state.fetched, start + count)
        return Outcome(State(self._freeze(zone), fetched, state.position), (Used(file),))

    @action
    def read(self, state: State, page: Offset, file: File = 0) -> Outcome[State]:
        assume(page < self.length(file))
        zone = self._thaw(state)
        pages.read(zone.kernel, PageId(file, page))
        position = state.position if file else max(state.position, page + 1)
        return Outcome(State(self._freeze(zone), state.fetched, position), (Used(file),))

    @action
    def reclaim(self, state: State, count: Batch) -> Outcome[State]:
        assume(count <= self.settings.batch)
        zone = self._thaw(state)
        scan = _scan(state.zone, zone.lists.shrink_list(count), zone.rescuer)
        return Outcome(state._replace(zone=self._freeze(zone)), (scan,))

    @action
    def deactivate(self, state: State) -> Outcome[State]:
        assume(state.zone.active)
        zone = self._thaw(state)
        zone.lists.refill_inactive_zone(1)
        return Outcome(state._replace(zone=self._freeze(zone)))


class Cell(IntEnum):
    """What is at one offset of a file, in the order of `SYMBOLS`."""

    UNREAD = 0
    REFERENCED = 1
    ACTIVATE = 2
    BOTH = 3
    ACTIVE_UNREAD = 4
    ACTIVE_REFERENCED = 5
    ACTIVE_ACTIVATE = 6
    ACTIVE_BOTH = 7
    ABSENT = 8


SYMBOLS = INACTIVE + ACTIVE + ABSENT
SMALL_FILE = 7
Cells = tuple[Cell, Cell, Cell, Cell, Cell, Cell, Cell]
Turn = Annotated[int, Range(0, SMALL_FILE)]
Turns = tuple[Turn, Turn, Turn, Turn, Turn, Turn, Turn]


class Placing(NamedTuple):
    base: Annotated[int, Range(0, ULONG_MAX - 8192)] = 0
    """The offset of the first page."""
    ordinary: bool = True


class Layouts(Model[Rescue, Placing, tuple[()]]):
    """One file is laid out, and some of its pages are scanned for the first time, as one chunk."""

    settings_type = Placing
    symbolic = False

    @override
    def initial(self) -> tuple[()]:
        return ()

    @action
    def small_file(self, state: tuple[()], pages: Cells, turns: Turns) -> Outcome[tuple[()]]:
        """Pages are scanned in the order of their turns. A turn of 0 leaves one out."""
        order = sorted((at for at, turn in enumerate(turns) if turn), key=turns.__getitem__)
        return self._lay_out("".join(SYMBOLS[cell] for cell in pages), order)

    @action
    def one_reader(
        self, state: tuple[()], read: Length, unread: Length, start: Length, count: Batch
    ) -> Outcome[tuple[()]]:
        return self._lay_out("-" * read + "_" * unread, list(range(start, start + count)))

    @action
    def picture(self, state: tuple[()], row: Annotated[int, Range(1, 19)]) -> Outcome[tuple[()]]:
        behind, chunk = PICTURE[row - 1].replace("[", "").replace("]", "").split("|")
        return self._lay_out(behind + chunk, list(range(len(behind), len(behind + chunk))))

    def _lay_out(self, symbols: str, order: list[int]) -> Outcome[tuple[()]]:
        assume(order and all(at < len(symbols) and symbols[at] in INACTIVE for at in order))
        batch = tuple(PageId(0, self.settings.base + at) for at in order)
        cells = {
            PageId(0, offset): divmod(SYMBOLS.index(symbol), len(Level))
            for offset, symbol in enumerate(symbols, self.settings.base)
            if symbol != ABSENT
        }
        active = tuple(page for page, (is_active, _) in cells.items() if is_active)
        inactive = tuple(dict.fromkeys([*batch, *(page for page in cells if page not in active)]))
        rescuer = rescuer_of(self.policy, ZoneState(inactive, active), self.settings.ordinary)
        for page, (_, level) in cells.items():
            rescuer.added(page, Level(level))
        before = ZoneState(inactive, active, rescuer.freeze())
        saved = rescuer.consider(batch)
        rest = [page for page in batch if page not in saved]
        activated = tuple(page for page in rest if self.policy.page_activate(rescuer.levels[page]))
        freed = tuple(page for page in rest if page not in activated)
        return Outcome((), (_scan(before, Shrunk(batch, saved, activated, (), freed), rescuer),))
