"""Thousands of pages at the real batch sizes: how much reclaim frees and scans, and from where."""

from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.model import Action, AnyStep, Model, Outcome, Step, action
from mmproof.claims.picture import Picture, Row, items
from mmproof.claims.replacement.uses import Way, boot, use
from mmproof.machine.kernel import Kernel
from mmproof.machine.parts import Parts
from mmproof.policies.base import Policy
from mmproof.policies.replacement import Backing, Replacement

Pages = Annotated[int, Range(1, 8192)]
_IDLE, _BUSY = 0, 1
_CHUNK = 16


class Memory(NamedTuple):
    idle: Pages
    """These are read once, before the others come."""
    busy: Pages
    way: Way = Way.READ_ONCE
    """How the busy ones are used."""
    idle_is_shared_memory: bool = False
    busy_is_shared_memory: bool = False


class Start(NamedTuple):
    is_over: bool = False


class Served(NamedTuple):
    wanted: int
    freed: int
    scanned: int
    idle_left: int
    left: int


RequestStep = Step[Memory, Start]


class Requests(Model[Replacement, Memory, Start]):
    """Memory is full of idle pages and of busy ones, with swap if either are shared memory. Then
    reclaim is asked for pages, or more busy pages come. Batches have their real sizes.
    """

    settings_type = Memory
    symbolic = False

    @override
    def initial(self) -> Start:
        assume(self.settings.way < Way.READ_AHEAD, "Each busy page is really used.")
        return Start()

    @action
    def reclaim(
        self, state: Start, pages: Pages, times: Annotated[int, Range(1, 64)] = 1
    ) -> Outcome[Start]:
        kernel, served = self._fill(state), []
        for _ in range(times):
            before = _counts(kernel)
            kernel.reclaim(pages)
            kernel.settle()
            served.append(self._served(kernel, pages, before))
        return Outcome(Start(is_over=True), tuple(served))

    @action
    def stream(self, state: Start, pages: Pages) -> Outcome[Start]:
        kernel, served, busy = self._fill(state), [], self.settings.busy
        for start in range(busy, busy + pages, _CHUNK):
            before = _counts(kernel)
            use(kernel, _BUSY, range(start, start + _CHUNK), self.settings.way)
            served.append(self._served(kernel, _CHUNK, before))
        return Outcome(Start(is_over=True), tuple(served))

    def _fill(self, state: Start) -> Kernel:
        assume(not state.is_over)
        idle, busy, way, *shared = self.settings
        parts = Parts(replacement=self.policy, memory_pages=idle + busy, has_swap=any(shared))
        kernel = boot(parts, *(Backing.SHARED_MEMORY if it else Backing.FILE for it in shared))
        for file, pages, how in (_IDLE, idle, Way.READ_ONCE), (_BUSY, busy, way):
            if how <= Way.READ_OFTEN:  # The same pages in the same order, but sooner.
                kernel.fetch(file, 0, pages)
            use(kernel, file, range(pages), how)
        return kernel

    def _served(self, kernel: Kernel, wanted: int, before: tuple[int, int]) -> Served:
        freed, scanned = (now - then for now, then in zip(_counts(kernel), before, strict=True))
        idle_left = self.settings.idle - kernel.caches[_IDLE].evictions
        return Served(wanted, freed, scanned, idle_left, kernel.memcg.usage)


def _counts(kernel: Kernel) -> tuple[int, int]:
    counters = kernel.memcg.counters
    freed = sum(cache.evictions for cache in kernel.caches.values())
    return freed, counters.pgscan + counters.pgrefill


def _reclaim(pages: int, times: int = 1) -> Action:
    return Action("reclaim", (pages, times))


_SMALL = [
    Memory(idle, busy, way, *shared)
    for idle, busy in ((3, 5), (3, 100), (64, 64))
    for way in (Way.READ_ONCE, Way.READ_OFTEN, Way.TOUCHED, Way.EXECUTED)
    for shared in ((False, False), (True, False), (False, True))
]
_EXPLORED = {
    Memory(3584, 512, Way.READ_TWICE): [_reclaim(1100), _reclaim(1, 32), Action("stream", (64,))],
    Memory(1, 2047, Way.READ_OFTEN): [_reclaim(520, 2)],
    Memory(1, 2047, Way.TOUCHED): [_reclaim(1, 2), Action("stream", (64,))],
    Memory(1024, 1024, busy_is_shared_memory=True): [_reclaim(32, 16), _reclaim(1536)],
    Memory(256, 256, Way.TOUCHED, idle_is_shared_memory=True): [Action("stream", (1024,))],
    Memory(256, 256, Way.TOUCHED, busy_is_shared_memory=True): [Action("stream", (1024,))],
    Memory(3, 509, idle_is_shared_memory=True): [Action("stream", (1024,)), _reclaim(512, 2)],
    Memory(3, 509, busy_is_shared_memory=True): [_reclaim(512, 2)],
    Memory(3, 5, Way.EXECUTED): [_reclaim(8), _reclaim(1, 8)],
}


class RequestsHarness(Harness[Requests]):
    model = Requests
    random_steps = 1
    checks_at_random = False
    step_weight = 4000

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Memory]:
        return list(_EXPLORED)

    @override
    def choices(self, model: Requests, state: Start) -> Iterator[Action]:
        yield from _EXPLORED[model.settings]

    @override
    def limits(self) -> str:
        return "for each, one to three chosen series of requests or streams"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Memory:
        return dice.choose(_SMALL)

    @override
    def random_action(self, model: Requests, state: Start, name: str, dice: Dice) -> Action:
        pages = model.settings.idle + model.settings.busy
        if name == "stream":
            return Action(name, (2 * pages,))
        return _reclaim(dice.choose((1, pages // 2, pages)), dice.choose((1, 3)))

    @override
    def cost(self, model: Requests, action: Action) -> int:
        return int(model.settings.idle + model.settings.busy + action.arguments[0])

    @override
    def narrate(self, model: Requests, step: AnyStep) -> list[str]:
        served = step.each(Served)
        extremes = (
            max(served, key=lambda it: it.freed),
            max(served, key=lambda it: it.scanned),
            served[-1],
        )
        return [
            f"{it.wanted:,} wanted: {it.scanned:,} pages are scanned and {it.freed:,} freed,"
            f" which leaves {it.left:,}, of which {it.idle_left:,} are idle"
            for it in dict.fromkeys(served)
            if it in extremes
        ]

    @override
    def draw(self, model: Requests, step: AnyStep) -> Picture:
        last = step.each(Served)[-1]
        counts = f"{last.idle_left:,} idle", f"{last.left - last.idle_left:,} busy"
        return [Row("pages in memory: ", items(counts, ", "))]
