"""The instances that are explored, random runs that keep memory busy, and a picture."""

from collections.abc import Iterator, Sequence
from typing import Any

from typing_extensions import override

from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.marks import marks
from mmproof.claims.model import Action, AnyStep
from mmproof.claims.picture import Legend, Picture, Row, items
from mmproof.claims.replacement.model import Counted, Settings, State, Through, Use
from mmproof.machine.events import Added, Evicted, Taken, WriteEnded, WriteStarted
from mmproof.machine.lru.mglru_events import Aged
from mmproof.machine.lru.twolist_state import ListsState
from mmproof.policies.base import Policy
from mmproof.policies.replacement import Backing, Vmscan
from mmproof.policies.twolist.linux_6_12 import Workingset

_LEGEND = Legend(
    {
        "": "oldest first",
        "x": "mapped executable",
        "*": "accessed bit",
        "d": "dirty",
        "w": "being written",
    }
)
_RECLAIM = Action("reclaim", (1, False))

_MAPPED = Settings(2, history=False)
_STREAM = Settings(3, history=False)
_WRITTEN = Settings(3, Backing.SHARED_MEMORY, has_swap=True, history=False)
_RETURNING = Settings(2)
_SWAPPED = Settings(1, Backing.SHARED_MEMORY, has_swap=True, history=False)
_MOST_SCANNED = 16


def _scanned(state: State) -> int:
    """Without swap it stays 0, unless the policy's scan ratio reads it. Then it has no bound."""
    lists = state.memory.lists
    return sum(stat.scanned for stat in lists.stats) if isinstance(lists, ListsState) else 0


class UseHarness(Harness[Use]):
    """Each instance takes only the few actions that it is about. Random runs mix them all."""

    model = Use
    random_steps = 12

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        deeper = [_STREAM._replace(pages=4), _STREAM._replace(pages=4, batch=2)] if deep else []
        stale = [_SWAPPED] if issubclass(policy, Workingset) else []
        return [_MAPPED, _STREAM, _WRITTEN, _RETURNING, *stale, *deeper]

    @override
    def choices(self, model: Use, state: State) -> Iterator[Action]:
        settings, resident = model.settings, state.memory.resident
        absent = [page for page in range(settings.pages) if (0, page) not in resident]
        if settings == _RETURNING and _scanned(state) > _MOST_SCANNED:
            return
        yield _RECLAIM
        if settings == _MAPPED:
            yield from (Action("touch", (0, Through.CODE)), Action("touch", (1, Through.DATA)))
            if not resident:
                yield Action("use_all", (2,))
        elif settings == _SWAPPED:
            yield from (Action("touch", (0, Through.DATA)), Action("read", (0, 1)))
        elif settings == _WRITTEN:
            yield from (Action("reclaim", (1, True)), Action("sync"))
            yield from (Action("write", (page,)) for page in absent[:1])
        elif settings == _RETURNING:
            # Counts grow for as long as the lists are not empty.
            if not resident:
                yield Action("read", (0, 1))
            if not resident or (state.evicted, absent) == (frozenset(), [1]):
                yield Action("read", (1, 1))
        else:
            yield from (Action("read", (page, 1)) for page in [each for each in absent if each][:1])
            if 0 in absent:
                yield from (Action("touch", (0, Through.DATA)), Action("read", (0, 2)))

    @override
    def limits(self) -> str:
        return (
            "reclaim of 1 page; only absent pages are read or written; first instance: touches of"
            " an executable and a plain page, which may first be read twice; third: writes and"
            " their ends; fourth: reads, after an eviction only into empty memory, and if the scan"
            f" ratio reads the count of scanned pages, only until that passes {_MOST_SCANNED};"
            " a lone page is touched and read; others: one page is faulted in or read twice, and"
            " the rest are read once"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Settings:
        backing = dice.choose((Backing.FILE, Backing.FILE, Backing.SHARED_MEMORY, *Backing))
        has_swap = dice.choose((True, True, False))
        pages, batch = dice.choose((3, 5)), dice.choose((1, 1, 2, 3))
        settings = Settings(pages, backing, has_swap, batch, file_pages=dice.choose((0, 0, 2)))
        return settings._replace(
            has_flusher=issubclass(policy, Vmscan) and dice.choose((True, False))
        )

    @override
    def random_action(self, model: Use, state: State, name: str, dice: Dice) -> Action:
        pages = range(model.settings.pages)
        options: Sequence[tuple[Any, ...]] = [(page,) for page in pages]
        if any(bit for *_, bits in state.memory.tables for _, bit in bits):
            # Accessed bits matter only once reclaim meets them.
            name = dice.choose(("reclaim", name))
        # These would mostly undo what the others build up, so they come less often.
        assume(name not in ("munmap", "drop") or dice.choose((False, True)))
        match name:
            case "use_all":
                options = [(2,), (0,)]
            case "read":
                options = [(page, times) for times in (1, 2, 5) for page in pages]
            case "touch":
                options = [(page, through) for through in Through for page in pages]
            case "munmap":
                options = [(Through(number),) for number, _, _ in state.memory.tables]
            case "drop":
                options = [(page.offset,) for page, _ in state.listed]
            case "reclaim":
                options = [(wanted, fast) for wanted in (1, 1, 3) for fast in (False, True)]
            case "sync":
                return Action(name)
        assume(options)
        return Action(name, dice.choose(options))

    @override
    def cost(self, model: Use, action: Action) -> int:
        return model.settings.pages * model.settings.batch if action.name == "reclaim" else 1

    @override
    def seen(self, step: AnyStep) -> tuple[Any, ...]:
        return *step.each(Evicted), *step.each(WriteStarted)

    @override
    def narrate(self, model: Use, step: AnyStep) -> list[str]:
        return [line for event in step.events if (line := _sentence(event, step.before))]

    @override
    def draw(self, model: Use, step: AnyStep) -> Picture:
        lists: dict[str, list[str]] = {"inactive": [], "active": []}
        for page, is_active in step.after.listed:
            shown = f"{page.offset}{marks(step.after.memory, page, _LEGEND)}"
            lists["active" if is_active else "inactive"].append(shown)
        return [Row(f"{name:<10}", items(pages)) for name, pages in lists.items()]

    @override
    def legend(self) -> Legend:
        return _LEGEND


def _sentence(event: Any, before: State) -> str:
    match event:
        case Added(page):
            return f"page {page.offset} {'returns' if page in before.evicted else 'arrives'}"
        case Evicted(page):
            return f"page {page.offset} is evicted"
        case Taken(pages):
            return "reclaim takes " + ", ".join(f"page {page.offset}" for page in pages)
        case WriteStarted(page, by_reclaim):
            writer = "reclaim" if by_reclaim else "the flusher"
            return f"{writer} starts to write page {page.offset}"
        case WriteEnded(page, isolated):
            return f"the write of page {page.offset} ends{', off the lists' if isolated else ''}"
        case Counted(refaults):
            return f"workingset_refault_file grows by {refaults}"
    return "aging opens a new generation" if isinstance(event, Aged) else ""
