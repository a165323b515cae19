"""The instances of the two-list models, and random runs that keep to a few pages."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from typing_extensions import override

from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.model import Action, AnyStep
from mmproof.claims.picture import Cell, Kind, Legend, Picture, Row
from mmproof.claims.twolist import picture
from mmproof.claims.twolist.intervals import DATA_FILE, Timer, Watch, WatchedPage, WatchSettings
from mmproof.claims.twolist.models import AnyUse, Settings, Through
from mmproof.machine.events import Evicted
from mmproof.machine.lru.twolist_state import Scanned
from mmproof.machine.snapshot import MemoryState
from mmproof.policies.base import Policy
from mmproof.policies.replacement import DEF_PRIORITY, Backing
from mmproof.policies.twolist.interface import Lru
from mmproof.policies.twolist.linux_6_12 import Workingset


class AnyUseHarness(Harness[AnyUse]):
    model = AnyUse
    random_steps = 16

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        small = [*(Settings(backing, pages=1) for backing in Backing), Settings(Backing.ANONYMOUS)]
        deeper = [
            Settings(Backing.FILE, cluster=2),
            Settings(Backing.ANONYMOUS, has_swap=False),
            Settings(Backing.ANONYMOUS, files=2, pages=1),
        ]
        if issubclass(policy, Workingset):
            # A refault needs a second file page, which holds the active list open.
            small.append(Settings(has_swap=False, can_map=False))
        return small + deeper if deep else small

    @override
    def choices(self, model: AnyUse, state: MemoryState) -> Iterator[Action]:
        pages = model.settings.files * model.settings.pages
        # The counts, where they are kept, have no bound, so exploration has to stop somewhere.
        if sum(max(stat) for stat in state.lists.stats) > pages + 1:
            return
        for file in range(model.settings.files):
            mappings = (Through.DATA, Through.CODE)
            yield from (Action("munmap", (file, through)) for through in mappings)
            for page in range(model.settings.pages):
                yield from (Action(name, (file, page)) for name in ("read", "drop"))
                yield from (Action("touch", (file, page, through)) for through in mappings)
        yield from (Action("shrink", (lru,)) for lru in Lru)
        yield Action("reclaim")

    @override
    def limits(self) -> str:
        return (
            "no writes or sequential mappings; with swap, or a scan ratio that reads it, nothing"
            " once the count of scanned pages is 2 more than there are pages"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Settings:
        backing, cluster = dice.choose(tuple(Backing)), dice.choose((1, 1, 2, 2, 3))
        settings = Settings(backing, 2, 3, cluster, dice.choose((True, True, False)))
        return settings._replace(
            has_flusher=issubclass(policy, Workingset) and dice.choose((True, False))
        )

    @override
    def random_action(self, model: AnyUse, state: MemoryState, name: str, dice: Dice) -> Action:
        pages: Sequence[tuple[int, int]]
        pages = list(product(range(model.settings.files), range(model.settings.pages)))
        if isinstance(model.policy, Workingset) and dice.choose((True, True, False)):
            # Here no page starts active, and it takes two or three uses of one to get there.
            pages = sorted(state.resident)[:1] or pages[:1]
        options: Sequence[tuple[int, ...]] = pages
        match name:
            case "touch":
                options = [(*page, through) for through in Through for page in pages]
            case "munmap":
                options = [(it.file, Through(at % len(Through))) for at, it, _ in state.tables]
            case "drop":
                options = [tuple(page) for page in sorted(state.resident)]
            case "shrink":
                options = [(lru,) for lru in reversed(Lru) if state.lists.lists[lru]]
            case "reclaim":
                return Action(name)
        assume(options)
        return Action(name, dice.choose(options))

    @override
    def cost(self, model: AnyUse, action: Action) -> int:
        return DEF_PRIORITY * model.settings.cluster if action.name == "reclaim" else 1

    @override
    def seen(self, step: AnyStep) -> tuple[Any, ...]:
        return step.each(Evicted)

    @override
    def narrate(self, model: AnyUse, step: AnyStep) -> list[str]:
        return picture.narrate(step.events)

    @override
    def draw(self, model: AnyUse, step: AnyStep) -> Picture:
        return picture.draw(step.after, with_anon=model.settings.backing != Backing.FILE)

    @override
    def legend(self) -> Legend:
        return picture.LEGEND


class WatchedPageHarness(Harness[WatchedPage]):
    model = WatchedPage
    random_steps = 10

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[WatchSettings]:
        if deep:
            return [WatchSettings(3, 1), WatchSettings(3, 2), WatchSettings(2, 2, executable=False)]
        return [WatchSettings(2, 1), WatchSettings(1, 2), WatchSettings(1, 1, executable=False)]

    @override
    def choices(self, model: WatchedPage, state: Watch) -> Iterator[Action]:
        yield Action("touch")
        cached = sorted(page.offset for page in state.memory.resident if page.file == DATA_FILE)
        absent = [page for page in range(model.settings.data_pages) if page not in cached]
        # One absent page is as good as another, unless their shadows differ.
        shadows = dict(state.memory.lists.shadows)
        unlike = {shadows.get((DATA_FILE, page)): page for page in reversed(absent)}
        yield from (Action("read", (page,)) for page in cached + sorted(unlike.values()))
        yield from (Action("shrink", (active,)) for active in (False, True))

    @override
    def limits(self) -> str:
        return "of the absent pages with like shadows, only the first is read"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> WatchSettings:
        executable = dice.choose((True, True, True, False))
        return WatchSettings(dice.choose((2, 4, 6)), dice.choose((1, 2, 3)), executable)

    @override
    def random_action(self, model: WatchedPage, state: Watch, name: str, dice: Dice) -> Action:
        if name == "read":
            return Action(name, (dice.between(0, model.settings.data_pages - 1),))
        return super().random_action(model, state, name, dice)

    @override
    def seen(self, step: AnyStep) -> tuple[Any, ...]:
        return step.each(Evicted)

    @override
    def narrate(self, model: WatchedPage, step: AnyStep) -> list[str]:
        lines = picture.narrate(step.events)
        scanned = [batch.lru for batch in step.each(Scanned)]
        if step.action == ("shrink", (True,)) and Lru.ACTIVE_FILE not in scanned:
            lines.insert(0, "the use-once rule spares the active list")
        return lines

    @override
    def draw(self, model: WatchedPage, step: AnyStep) -> Picture:
        memory, within_i, within_i_plus_a = step.after
        timers = f"I {_remaining(within_i)}; I + A {_remaining(within_i_plus_a)}"
        waiting = Row("since touch".ljust(picture.LABEL_WIDTH), [Cell(timers, Kind.WORDS)])
        return [*picture.draw(memory, with_anon=False), waiting]

    @override
    def legend(self) -> Legend:
        remark = f"a0 is the mapped page; {picture.LEGEND.meanings['']}"
        return Legend({**picture.LEGEND.meanings, "": remark}, picture.LEGEND.separator)


def _remaining(timer: Timer) -> str:
    if not timer.pending:
        return "is over"
    return f"waits for {picture.names(sorted(timer.pending))} ({picture.list_name(timer.lru)})"
