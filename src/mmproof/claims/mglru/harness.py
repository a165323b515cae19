"""The instances that are explored, and random runs that head for refaults and protection."""

from collections.abc import Iterator, Sequence
from typing import Any

from typing_extensions import override

from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.mglru import picture
from mmproof.claims.mglru.model import FILE, Settings, State, Workload
from mmproof.claims.model import Action, AnyStep
from mmproof.claims.picture import Legend, Picture
from mmproof.machine.events import Evicted
from mmproof.policies.base import Policy

_COUNTER_BOUND = 2
"""Counters grow for as long as one generation stays the oldest."""


def _small(file_pages: int, anon_pages: int = 0, swappiness: int = 60) -> Settings:
    return Settings(file_pages, anon_pages, 2, 4, False, swappiness, batch=1, min_refaults=1)


def _largest_counter(state: State) -> int:
    feedback = state.memory.lists.feedback
    return int(max(max(row) for each in feedback for slot in each.history for row in slot))


def _holds(state: State, offset: int) -> bool:
    return (FILE, offset) in state.memory.resident


class WorkloadHarness(Harness[Workload]):
    model = Workload
    random_steps = 30

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        deeper = [_small(3), _small(0, 2), _small(1, 1, swappiness=0)] if deep else []
        return [_small(1), _small(0, 1), _small(2), *deeper]

    @override
    def choices(self, model: Workload, state: State) -> Iterator[Action]:
        settings = model.settings
        if _largest_counter(state) >= _COUNTER_BOUND:
            return
        yield Action("reclaim", (1,))
        yield from (Action("read", (page, 2)) for page in range(settings.file_pages))
        if settings.file_pages > 1:
            yield Action("read", (0, 1))
            return
        yield Action("age")
        pages = range(settings.file_pages + settings.anon_pages)
        yield from (Action("touch", (page, False)) for page in pages)
        if len(pages) == 1:
            yield from (Action("drop", (0,)), Action("unmap"))
        if not settings.file_pages:
            yield Action("touch", (0, True))

    @override
    def limits(self) -> str:
        return (
            "no writes; reclaim of 1 page; reads come in pairs, and in longer files also singly at"
            " page 0; mappings and aging by request only with at most 1 file page; sequential"
            " mappings only at the first page, and with no file; unmapping and dropping only with"
            f" 1 page; no step once a counter is at {_COUNTER_BOUND}"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Settings:
        return Settings(
            file_pages=dice.choose((3, 2, 6)),
            anon_pages=dice.choose((1, 0, 2)),
            tiers=dice.choose((4, 2, 3, 5)),
            gens=dice.choose((4, 7)),
            full_stats=dice.choose((False, True)),
            swappiness=dice.choose((60, 200, 1, 0)),
            batch=dice.choose((1, 2, 32)),
            min_refaults=dice.choose((1, 1, 1, 2)),
        )

    @override
    def random_action(self, model: Workload, state: State, name: str, dice: Dice) -> Action:
        settings, memory = model.settings, state.memory
        if name == "read":
            # Protection needs a page that is read again soon after its eviction.
            evicted = [page.offset for page, _ in memory.lists.shadows if page.file == FILE]
            cold = [each for each in range(settings.file_pages) if not _holds(state, each)]
            page = dice.choose(
                dice.choose((evicted or cold, cold, [])) or range(settings.file_pages)
            )
            return Action(name, (page, dice.choose((2, 2, 1, 3, 9))))
        if name == "reclaim":
            return Action(name, (dice.choose((1, 1, 1, 2, 8)),))
        # The rest would mostly undo what reads and reclaim build up, so they come less often.
        assume(memory.resident or name == "touch")
        assume(name == "touch" or dice.choose((False, False, True)))
        if name in ("age", "unmap"):
            return Action(name)
        if name in ("flush", "drop"):
            pages = sorted(memory.dirty if name == "flush" else memory.resident)
            assume(pages)
            return Action(name, (settings.number(dice.choose(pages)),))
        if name == "write":
            return Action(name, (dice.between(0, settings.file_pages - 1),))
        # From the end, so that the anonymous pages get their share.
        page = dice.choose(range(settings.file_pages + settings.anon_pages)[::-1])
        return Action(name, (page, dice.choose((False, False, True))))

    @override
    def seen(self, step: AnyStep) -> tuple[Any, ...]:
        return step.each(Evicted)

    @override
    def narrate(self, model: Workload, step: AnyStep) -> list[str]:
        return picture.narrate(model.settings, step.events)

    @override
    def draw(self, model: Workload, step: AnyStep) -> Picture:
        return picture.draw(model.policy, model.settings, step.after.memory)

    @override
    def legend(self) -> Legend:
        return picture.LEGEND
