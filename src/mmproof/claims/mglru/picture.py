"""The generations in words and as a picture."""

from typing import Any

from mmproof.claims.marks import marks
from mmproof.claims.mglru.model import Settings
from mmproof.claims.picture import Legend, Picture, Row, bracketed, items
from mmproof.machine.events import Added, Evicted
from mmproof.machine.lru.mglru_events import Aged, Cause, Moved, Refaulted, Retired
from mmproof.machine.lru.mglru_state import Entry
from mmproof.machine.snapshot import MemoryState
from mmproof.policies.mglru.interface import LruType, Refault
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Arrival

LEGEND = Legend(
    {
        "[ ]": "a generation, oldest first",
        ":N": "tier",
        "*": "accessed bit",
        "d": "dirty",
        "^": "promoted by aging",
    }
)

_ARRIVALS = {
    Arrival.READ: "is read in",
    Arrival.FAULT: "is faulted in",
    Arrival.SEQUENTIAL_FAULT: "is faulted in through a sequential mapping",
}
_MOVES = {
    Cause.AGING: "is found accessed by aging: to the youngest generation",
    Cause.ACCESSED: "is found accessed by eviction: to the youngest generation",
    Cause.PROTECTED: "is in tier {tier}, which is protected: up one generation",
    Cause.WRITEBACK: "has to be written first: up one generation",
    Cause.SPARED: "is spared: up one generation",
    Cause.NO_ROOM: "is in a generation that must retire: up one generation",
    Cause.NEARBY: "is found accessed by look-around: to the youngest generation",
    Cause.WRITING: "is being written: to the second youngest generation",
    Cause.BUSY: "could not be freed: to the youngest generation",
}


def _refault(outcome: Refault) -> str:
    if not outcome.charge.pages:
        return "had an old shadow, which the controller ignores"
    restored = ", and is marked workingset" if outcome.restored else ""
    return f"refaults from tier {outcome.charge.tier}{restored}"


def _fate(event: Any) -> str:
    match event:
        case Added():
            return _ARRIVALS[event.arrival]
        case Moved():
            return _MOVES[event.cause].format(tier=event.tier)
        case Refaulted():
            return _refault(event.outcome)
    assert isinstance(event, Evicted)
    return "is evicted"


def narrate(settings: Settings, events: tuple[Any, ...]) -> list[str]:
    lines: list[str] = []
    for event in events:
        if isinstance(event, Aged):
            lines.append("aging opens a new generation")
        elif isinstance(event, Added | Moved | Refaulted | Evicted):
            lines.append(f"page {settings.number(event.page)} {_fate(event)}")
        elif isinstance(event, Retired) and _has_pages(settings, event.type):
            lines.append(f"the oldest {event.type.name.lower()} generation retires")
    return lines


def _has_pages(settings: Settings, kind: LruType) -> bool:
    return bool(settings.file_pages if kind == LruType.FILE else settings.anon_pages)


def draw(policy: Mglru, settings: Settings, memory: MemoryState) -> Picture:
    def show(entry: Entry, list_age: int) -> str:
        tier = policy.page_tier(entry.flags)
        name = f"{settings.number(entry.page)}{f':{tier}' if tier else ''}"
        return name + marks(memory, entry.page, LEGEND) + ("^" if entry.age != list_age else "")

    rows = []
    for kind, lists in zip(LruType, memory.lists.rows, strict=True):
        if _has_pages(settings, kind):
            aged = zip(lists, reversed(range(len(lists))), strict=True)
            names = ([show(entry, age) for entry in entries] for entries, age in aged)
            generations = (items(each, if_empty=" ") for each in names)
            rows.append(Row(f"{kind.name.lower()}  ", bracketed(generations)))
    return rows
