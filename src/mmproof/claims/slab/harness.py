"""Small caches to search, and how one is drawn."""

from collections.abc import Iterator, Sequence
from itertools import product

from typing_extensions import override

from mmproof.claims.harness import Dice, Harness
from mmproof.claims.model import Action, AnyStep
from mmproof.claims.picture import Legend, Picture, Row, bracketed, items, symbols
from mmproof.claims.slab.cgroups import CgroupCall, Debts, ShrinkerSettings, TwoCgroups
from mmproof.claims.slab.deferral import AnyCalls, Call, Debt
from mmproof.claims.slab.objects import CacheSettings, OneCache
from mmproof.machine.slab import Pruned, Shrunk, SlabState
from mmproof.policies.base import Policy
from mmproof.policies.slab.interface import Fate, Kind

_MOST_OBJECTS = 3
_FATES = {Fate.FREE: "freed", Fate.ROTATE: "referenced: another trip", Fate.SKIP: "busy: skipped"}


def describe(event: Shrunk | Pruned) -> str:
    name = event.kind.name.lower()
    if isinstance(event, Pruned):
        return f"  {name} {event.slot} is {_FATES[event.fate]}"
    pages, scanned, mapped = event.pressure
    return (
        f"{scanned} of {pages} pages scanned, {mapped} mapped:"
        f" scan {event.asked} of {event.objects} in the {name} cache"
    )


class CacheHarness(Harness[OneCache]):
    model = OneCache

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[CacheSettings]:
        return [
            CacheSettings(kind, size) for kind in Kind for size in ((1, 2, 3) if deep else (2,))
        ]

    @override
    def choices(self, model: OneCache, state: SlabState) -> Iterator[Action]:
        kind = model.settings.kind
        if len(state.objects) < _MOST_OBJECTS:
            yield Action("allocate")
        for slot in sorted(state.held):
            yield Action("release", (slot, False, False))
            yield Action("release", (slot, kind != Kind.INODE, kind != Kind.DENTRY))
        yield from (Action("hold", (slot,)) for slot, _ in state.unused)
        yield from (Action("reclaim", each) for each in ((9, 0, True), (9, 9, True), (9, 9, False)))

    @override
    def limits(self) -> str:
        return f"at most {_MOST_OBJECTS} objects; reclaim scans no page or all"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> CacheSettings:
        return CacheSettings(dice.choose(list(Kind)), dice.between(1, 3))

    @override
    def random_action(self, model: OneCache, state: SlabState, name: str, dice: Dice) -> Action:
        flags = (True, False)
        match name:
            case "release":
                slot = dice.choose(sorted(state.held) or [0])
                return Action(name, (slot, dice.choose(flags), dice.choose(flags)))
            case "hold":
                return Action(name, (dice.choose([slot for slot, _ in state.unused] or [0]),))
            case "reclaim":
                return Action(name, (100, dice.choose((0, 30, 60, 100)), dice.choose(flags)))
        return Action(name)

    @override
    def narrate(self, model: OneCache, step: AnyStep) -> list[str]:
        return [describe(event) for event in step.events]

    @override
    def draw(self, model: OneCache, step: AnyStep) -> Picture:
        size, state = model.settings.per_slab, step.after
        uses = dict.fromkeys(state.held, "H") | {
            slot: "b" if it.busy else "r" if it.referenced else "u" for slot, it in state.unused
        }
        slabs = (range(slab * size, (slab + 1) * size) for slab in sorted(state.slabs))
        cells = bracketed(symbols((uses.get(at, ".") for at in it), it.start) for it in slabs)
        return [Row("", cells, name="slabs") if cells else "no slabs"]

    @override
    def legend(self) -> Legend:
        uses = {".": "free", "H": "held", "u": "unused", "r": "referenced", "b": "busy"}
        return Legend({"[ ]": "a slab", **uses})


class CallHarness(Harness[AnyCalls]):
    model = AnyCalls

    @override
    def choices(self, model: AnyCalls, state: Debt) -> Iterator[Action]:
        for objects, scanned, refuses in product((-1, 0, 1024), (16, 32, 256), (False, True)):
            yield Action("shrink", (objects, scanned, 1023, refuses))

    @override
    def limits(self) -> str:
        return "sizes of -1, 0 and 1,024, after scans of 16, 32 or 256 of 1,023 pages"

    @override
    def random_action(self, model: AnyCalls, state: Debt, name: str, dice: Dice) -> Action:
        objects = dice.choose((1024, 1024, 1000, 300, 10**6, 2**31 - 1, 1, 0, -1))
        pressure = dice.choose((16, 32, 100, 128, 1000)), dice.choose((1023, 1023, 0, 10**6))
        return Action(name, (objects, *pressure, dice.choose((True, True, False))))

    @override
    def narrate(self, model: AnyCalls, step: AnyStep) -> list[str]:
        return [f"scans {call.work.scanned} objects" for call in step.each(Call)]

    @override
    def draw(self, model: AnyCalls, step: AnyStep) -> Picture:
        return [Row("owes ", items([str(step.after.deferred)]))]


class CgroupHarness(Harness[TwoCgroups]):
    model = TwoCgroups

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[ShrinkerSettings]:
        return [ShrinkerSettings(seeks, batch=4) for seeks in (0, 2)]

    @override
    def choices(self, model: TwoCgroups, state: Debts) -> Iterator[Action]:
        calls = product((1, 2), (0, 1, 4), (0, 2), (False, True))
        return (Action("shrink", each) for each in calls)

    @override
    def limits(self) -> str:
        return "sizes of 0, 1 and 4, at priority 0 or 2"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> ShrinkerSettings:
        return ShrinkerSettings(dice.choose((2, 2, 0, 1, 8)), dice.choose((128, 0, 1, 1024)))

    @override
    def narrate(self, model: TwoCgroups, step: AnyStep) -> list[str]:
        return [f"scans {call.work.scanned} objects" for call in step.each(CgroupCall)]

    @override
    def draw(self, model: TwoCgroups, step: AnyStep) -> Picture:
        return [Row(f"cgroup {it} owes ", items([str(step.after.of(it))])) for it in (1, 2)]
