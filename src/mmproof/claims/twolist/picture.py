"""The lists and their scans, in words and as a picture."""

from collections.abc import Iterable
from typing import Any

from mmproof.claims.marks import marks
from mmproof.claims.picture import Legend, Picture, Row, items
from mmproof.machine.events import Added, Evicted, PageId
from mmproof.machine.lru.twolist_state import Refault, Scanned
from mmproof.machine.snapshot import MemoryState
from mmproof.policies.replacement import Arrival
from mmproof.policies.twolist.interface import Flags, Lru, Verdict, is_active_lru, is_file_lru

LEGEND = Legend(
    {
        "": "b1 is page 1 of file b; oldest first",
        "+": "referenced flag",
        "*": "accessed bit",
        "!": "accessed bit in an executable mapping",
    },
    separator="; ",
)
LABEL_WIDTH = 14


def names(pages: Iterable[PageId]) -> str:
    return " ".join(f"{chr(ord('a') + page.file)}{page.offset}" for page in pages)


def list_name(lru: Lru) -> str:
    return lru.name.lower().replace("_", " ")


def narrate(events: Iterable[Any]) -> list[str]:
    lines, evicted = [], set[PageId]()
    for event in events:
        if isinstance(event, Added):
            how = "read" if event.arrival == Arrival.READ else "faulted"
            lines.append(f"{names([event.page])} is {how} in")
        elif isinstance(event, Evicted):
            evicted.add(event.page)
        elif isinstance(event, Refault):
            where = "active" if event.flags.active else "inactive"
            measure = f"at distance {event.distance}, with {event.active} active"
            lines.append(f"{names([event.page])} refaults {measure}, and starts {where}")
        elif isinstance(event, Scanned):
            lengths = f"{event.active} active, {event.inactive} inactive"
            lines += [
                f"{list_name(event.lru)} scan ({lengths}): {names([page])} "
                + _fate(event.lru, it, page in evicted)
                for page, it in zip(event.pages, event.verdicts, strict=True)
            ]
    return lines


def _fate(lru: Lru, verdict: Verdict, is_gone: bool) -> str:
    if verdict.evict:
        return "is evicted" if is_gone else "has to be written first"
    if not is_active_lru(lru):
        return "is activated" if verdict.flags.active else "stays inactive"
    if verdict.flags.active:
        return "has run, and stays active"
    return "was referenced, but is deactivated" if verdict.rotated else "is deactivated"


def draw(state: MemoryState, with_anon: bool) -> Picture:
    def show(page: PageId, flags: Flags) -> str:
        return names([page]) + ("+" if flags.referenced else "") + marks(state, page, LEGEND)

    lists = {
        list_name(lru): [show(*entry) for entry in state.lists.lists[lru]]
        for lru in reversed(Lru)
        if with_anon or is_file_lru(lru)
    }
    if state.lists.shadows:
        lists["shadows"] = [names([page]) for page, _ in state.lists.shadows]
    return [Row(name.ljust(LABEL_WIDTH), items(it, if_empty="-")) for name, it in lists.items()]
