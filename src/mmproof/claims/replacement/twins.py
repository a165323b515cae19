"""Two histories of one page that differ in one use, and how long the page lasts after each."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.model import Action, AnyStep, Model, Outcome, Step, action
from mmproof.claims.picture import Picture, Row, items
from mmproof.claims.replacement.uses import Way, boot, mappings, scaled, use
from mmproof.machine.parts import Parts
from mmproof.policies.base import Policy
from mmproof.policies.replacement import Backing, Replacement

MEMORY = 12
LONGEST = 3 * MEMORY
"""A page that outlasts so many others counts as staying."""
_PAGE = range(1)
_ADVISED = (Way.TOUCHED_UNDER_MADV_SEQUENTIAL, Way.TOUCHED_UNDER_MADV_RANDOM)


class Rivals(NamedTuple):
    way: Way
    """How each of the other pages is used, on arrival and never again."""
    is_shared_memory: bool = False
    are_unmapped: bool = False
    """Straight after that use."""


History = tuple[Action, ...]


class Histories(NamedTuple):
    before: History = ()
    difference: tuple[Way, ...] = ()
    """The use in the first history and that in the second, once they have parted."""
    since: History = ()


class Lasts(NamedTuple):
    """How many other pages would now come in before the page is evicted, in each history."""

    first: int
    second: int
    was_cached: bool
    """Whether it was in memory when they parted."""


TwinStep = Step[Rivals, Histories]


def used(way: Way) -> Action:
    return Action("use", (way,))


class Twins(Model[Replacement, Rivals, Histories]):
    """One page has two histories that differ in one use. After each, other pages pass through a
    full memory of 12 until it is evicted, or 36 have passed. A batch is one page.
    """

    settings_type = Rivals
    symbolic = False

    @override
    def initial(self) -> Histories:
        assume(self.settings.way < Way.READ_AHEAD, "Each of the other pages is really used.")
        return Histories()

    @action
    def use(self, state: Histories, way: Way) -> Outcome[Histories]:
        return self._after_both(state, used(way))

    @action
    def wait(
        self, state: Histories, pages: Annotated[int, Range(1, LONGEST)]
    ) -> Outcome[Histories]:
        """So many other pages come in, or fewer if the page is evicted first."""
        return self._after_both(state, Action("wait", (pages,)))

    @action
    def differ(self, state: Histories, first: Way, second: Way) -> Outcome[Histories]:
        assume(not state.difference)
        return self._compare(state._replace(difference=(first, second)))

    def _after_both(self, state: Histories, taken: Action) -> Outcome[Histories]:
        if state.difference:
            return self._compare(state._replace(since=(*state.since, taken)))
        return Outcome(state._replace(before=(*state.before, taken)))

    def _compare(self, state: Histories) -> Outcome[Histories]:
        first, second = ((*state.before, used(way), *state.since) for way in state.difference)
        # In 2009 it matters whether anyone maps the file, so both get a mapping that is advised.
        mapped = state.difference[0] if state.difference[0] in _ADVISED else Way.LEFT_ALONE
        was_cached = self._lasts(state.before, mapped, longest=1) > 0
        lasts = Lasts(self._lasts(first, mapped), self._lasts(second, mapped), was_cached)
        return Outcome(state, (lasts,))

    @cached_property
    def _known(self) -> dict[tuple[History, Way, int], int]:
        return {}

    def _lasts(self, history: History, mapped: Way, longest: int = LONGEST) -> int:
        key = history, mapped, longest
        if key not in self._known:
            self._known[key] = self._run(*key)
        return self._known[key]

    def _run(self, history: History, mapped: Way, longest: int) -> int:
        rival, has_swap, are_unmapped = self.settings
        backing = Backing.SHARED_MEMORY if has_swap else Backing.FILE
        tuning = scaled(self.policy, 1, has_swap)
        parts = Parts(
            replacement=self.policy, memory_pages=MEMORY, has_swap=has_swap, tuning=tuning
        )
        kernel, others = boot(parts, backing, backing), count(MEMORY)

        def wait(pages: int) -> int:
            for passed in range(pages):
                if not kernel.caches[0].present(0):
                    return passed
                other = next(others)
                use(kernel, 1, range(other, other + 1), rival)
                if are_unmapped:
                    use(kernel, 1, range(other, other + 1), Way.UNMAPPED)
            return pages

        use(kernel, 1, range(MEMORY), rival)
        for name, (argument,) in history:
            if name == "wait":
                wait(argument)
            else:
                use(kernel, 0, _PAGE, argument)
                mappings(kernel, 0, mapped)
        return wait(longest)


_WAIT, _EVICTION = Action("wait", (MEMORY // 2,)), Action("wait", (LONGEST,))
_READ, _TOUCH = used(Way.READ_ONCE), used(Way.TOUCHED)
_ONE_USE = [(used(way),) for way in (Way.READ_ONCE, Way.TOUCHED, Way.READ_OFTEN, Way.WRITTEN)]
_PASTS = ((), *_ONE_USE, (_READ, _WAIT), (_READ, _EVICTION))
_MORE = (Way.READ_ONCE, Way.READ_OFTEN, Way.TOUCHED, Way.EXECUTED)
_UNMAP = used(Way.UNMAPPED)
_SEQUELS: dict[tuple[Way, Way], tuple[History, ...]] = {
    **{(way, Way.LEFT_ALONE): () for way in (*_MORE, Way.WRITTEN)},
    **{(way, Way.READ_ONCE): () for way in (*_MORE[1:], Way.READ_IN_PIECES, Way.WRITTEN)},
    **{(way, Way.READ_AHEAD): ((_UNMAP, _READ, _READ, _READ),) for way in _ADVISED},
    (Way.LEFT_ALONE, Way.DROPPED): ((_TOUCH, _UNMAP),),
    (Way.EXECUTED, Way.TOUCHED): (),
}
"""The differences that the promises are about, each with what is explored after it."""
_RETURNS, _CODE = (Way.LEFT_ALONE, Way.DROPPED), (Way.EXECUTED, Way.TOUCHED)
_RIVALS = {
    Rivals(Way.READ_ONCE): [pair for pair in _SEQUELS if pair not in (_RETURNS, _CODE)],
    Rivals(Way.TOUCHED): [pair for pair in _SEQUELS if pair[1] != Way.READ_ONCE],
    Rivals(Way.TOUCHED, are_unmapped=True): [_RETURNS],
    Rivals(Way.READ_TWICE, is_shared_memory=True): [_CODE],
}


def _next(histories: Sequence[History], so_far: History) -> list[Action]:
    longer = (each for each in histories if len(each) > len(so_far))
    return list(
        dict.fromkeys(each[len(so_far)] for each in longer if each[: len(so_far)] == so_far)
    )


class TwinsHarness(Harness[Twins]):
    model = Twins
    random_steps = 4
    checks_at_random = False
    step_weight = 200

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Rivals]:
        return list(_RIVALS)

    @override
    def choices(self, model: Twins, state: Histories) -> Iterator[Action]:
        if state.difference:
            first, second = state.difference
            yield from _next(_SEQUELS[first, second], state.since)
            return
        yield from _next(_PASTS, state.before)
        yield from (Action("differ", pair) for pair in _RIVALS[model.settings])

    @override
    def limits(self) -> str:
        return (
            f"{len(_PASTS)} pasts, up to {len(_SEQUELS)} differences, and at most 4 uses after them"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Rivals:
        return dice.choose(list(_RIVALS))

    @override
    def random_action(self, model: Twins, state: Histories, name: str, dice: Dice) -> Action:
        if name == "differ":
            return Action(name, dice.choose(list(_SEQUELS)))
        if name == "wait":
            return dice.choose((_WAIT, _EVICTION))
        return used(dice.choose((*_MORE, Way.UNMAPPED)))

    @override
    def cost(self, model: Twins, action: Action) -> int:
        return 2 * LONGEST

    @override
    def narrate(self, model: Twins, step: AnyStep) -> list[str]:
        return [
            f"if {way.words}, the page is "
            + (f"evicted after {pages} more are read in" if pages < LONGEST else "kept")
            for lasts in step.each(Lasts)
            for way, pages in zip(step.after.difference, lasts[:2], strict=True)
        ]

    @override
    def draw(self, model: Twins, step: AnyStep) -> Picture:
        lengths = (str(pages) for lasts in step.each(Lasts) for pages in lasts[:2])
        return [Row("pages that it outlasts in each history: ", items(lengths, ", "))]
