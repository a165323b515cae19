"""Random workloads that head for memory pressure, and a picture of the files."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from typing_extensions import override

from mmproof.claims.harness import Dice, Harness
from mmproof.claims.machine.model import (
    BACKINGS,
    Combination,
    CombinedState,
    Protection,
    Region,
    Workload,
)
from mmproof.claims.model import Action, AnyStep
from mmproof.claims.picture import Legend, Picture, Row, symbols
from mmproof.machine.events import (
    Added,
    DataLost,
    Evicted,
    OutOfMemory,
    PageId,
    Rescued,
    Rotated,
    WriteStarted,
)
from mmproof.machine.pageset import span
from mmproof.policies.base import Policy
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.slab.interface import Kind

_WIDTH = 64
_HAPPENINGS: dict[type[Any], str] = {
    Added: "added",
    Evicted: "evicted",
    WriteStarted: "written out",
    Rotated: "rotated",
    DataLost: "lost with unsaved data",
}


class WorkloadHarness(Harness[Workload]):
    model = Workload
    step_weight = 20

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Combination]:
        return ()

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Combination:
        mostly = (True, True, False)
        return Combination(
            memory_pages=dice.choose((40, 12, 64)),
            ra_pages=dice.choose((8, 16, 4, 32, 0)),
            file_pages=dice.choose((200, 50)),
            on_demand=dice.choose(mostly),
            shared_bit=dice.choose(mostly),
            rescue=dice.choose((Protection.REPAIRED, *Protection)),
            slab=dice.choose(mostly),
        )

    @override
    def random_action(self, model: Workload, state: CombinedState, name: str, dice: Dice) -> Action:
        file = dice.between(0, 1)
        onward = (state.descriptors[file].prev_index + 1) % 2**64 % model.settings.file_pages
        marks = [page.offset for page, it in state.memory.flags if it.mark and page.file == file]
        match name:
            case "read":
                start = dice.choose((onward, onward, onward, 0, 30))
                return Action(name, (file, start, dice.choose((2, 1, 5, 20))))
            case "touch":
                return Action(name, (dice.choose(list(Region)), dice.choose((onward, 0, 1, 2))))
            case "write":
                return Action(name, (file, dice.choose((*marks, *marks, onward, 0))))
            case "look_up":
                return Action(name, (dice.choose(list(Kind)),))
            case "reclaim":
                return Action(name, (dice.choose((1, 4, 32)),))
        return Action(name)

    @override
    def cost(self, model: Workload, action: Action) -> int:
        """An action is one step, but each page that it reads can cost a scan of all memory."""
        pages = action.arguments[2] if action.name == "read" else 1
        return int(pages + model.settings.memory_pages)

    @override
    def seen(self, step: AnyStep) -> tuple[Any, ...]:
        kinds = Added, Evicted, WriteStarted, DataLost, OutOfMemory
        return tuple((type(event), event) for event in step.events if isinstance(event, kinds))

    @override
    def narrate(self, model: Workload, step: AnyStep) -> list[str]:
        pages: dict[tuple[str, int], list[int]] = defaultdict(list)
        for event in step.events:
            if isinstance(event, Rescued):
                for page in event.pages:
                    pages["rescued", page.file].append(page.offset)
            elif type(event) in _HAPPENINGS:
                pages[_HAPPENINGS[type(event)], event.page.file].append(event.page.offset)
        lines = [
            f"{what}: {reduce(or_, (span(each, each + 1) for each in offsets))} of file {file}"
            for (what, file), offsets in pages.items()
        ]
        return lines + [
            f"the call fails: none of {n} pages can go" for (n,) in step.each(OutOfMemory)
        ]

    @override
    def draw(self, model: Workload, step: AnyStep) -> Picture:
        flags = dict(step.after.memory.flags)
        offsets = range(min(_WIDTH, model.settings.file_pages))
        return [
            Row(f"{file} ", symbols(_symbol(flags.get(PageId(file, at))) for at in offsets))
            for file in range(len(BACKINGS))
        ]

    @override
    def legend(self) -> Legend:
        states = {".": "absent", "=": "cached", "M": "marked", "D": "dirty", "W": "being written"}
        return Legend({**states, "": "file 2 is anonymous"})


def _symbol(flags: PageFlags | None) -> str:
    if flags is None:
        return "."
    return "W" if flags.writeback else "D" if flags.dirty else "M" if flags.mark else "="
