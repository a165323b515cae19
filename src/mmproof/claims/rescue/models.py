"""The runs that thrashing protection's claims range over."""

from collections.abc import Callable
from enum import IntEnum
from functools import cache
from itertools import product
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import INT_MAX, ULONG_MAX, Range, u32
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, action
from mmproof.claims.rescue.notation import ABSENT, ACTIVE, INACTIVE, PICTURE
from mmproof.claims.rescue.stamps import acts_alike, normal
from mmproof.machine.memory.pages import PageId
from mmproof.machine.rescue.reclaim import Shrunk, Zone, ZoneState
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


def _scan(zone: Zone, before: ZoneState, count: int) -> Scan:
    shrunk = zone.shrink_list(count)
    counts = {name: zone.counters[name] for name in Scan._fields[2:5]}
    return Scan(before, shrunk, **counts, picked=zone.rescuer.picked)


def _has_normal_form(policy: type[Rescue]) -> bool:
    """Whether all that the policy asks of a stamp is if it equals the file's progress.

    A user's file may count with its stamps instead, so the policy is tried on a spread of values.
    No rank depends on the answer.
    """
    spread = [*range(10), *(2**bits + near for bits in range(4, 32, 9) for near in (-1, 0))]
    pages = [Cached(level, active) for level in Level for active in (False, True)]
    try:
        return all(
            acts_alike(policy(), u32(progress - age), progress, picked, page)
            for progress, age, picked, page in product(spread, spread, (False, True), pages)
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
        return Zone(self.policy, state.zone, self.settings.readahead_ratio)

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
        for offset in range(start, start + count):
            zone.fetch(PageId(file, offset))
        fetched = state.fetched if file else max(state.fetched, start + count)
        return Outcome(State(self._freeze(zone), fetched, state.position), (Used(file),))

    @action
    def read(self, state: State, page: Offset, file: File = 0) -> Outcome[State]:
        assume(page < self.length(file))
        zone = self._thaw(state)
        zone.read(PageId(file, page))
        position = state.position if file else max(state.position, page + 1)
        return Outcome(State(self._freeze(zone), state.fetched, position), (Used(file),))

    @action
    def reclaim(self, state: State, count: Batch) -> Outcome[State]:
        assume(count <= self.settings.batch)
        zone = self._thaw(state)
        scan = _scan(zone, state.zone, count)
        return Outcome(state._replace(zone=self._freeze(zone)), (scan,))

    @action
    def deactivate(self, state: State) -> Outcome[State]:
        assume(state.zone.active)
        zone = self._thaw(state)
        zone.refill_inactive_zone(1)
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
        zone = Zone(self.policy, ZoneState(), is_ordinary=lambda file: self.settings.ordinary)
        zone.inactive.update((PageId(0, self.settings.base + at), None) for at in order)
        for offset, symbol in enumerate(symbols, self.settings.base):
            if symbol != ABSENT:
                is_active, level = divmod(SYMBOLS.index(symbol), len(Level))
                (zone.active if is_active else zone.inactive)[PageId(0, offset)] = None
                zone.rescuer.added(PageId(0, offset), Level(level))
        return Outcome((), (_scan(zone, zone.freeze(), len(order)),))
