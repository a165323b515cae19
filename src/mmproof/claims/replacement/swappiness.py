"""What swappiness does to the choice between pages of files and pages that swap backs."""

from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import always, assume
from mmproof.claims.model import Action, AnyStep, Model, Outcome, Step, action
from mmproof.claims.replacement.requests import Pages, Start
from mmproof.claims.replacement.uses import Way, boot, use
from mmproof.machine.parts import Parts
from mmproof.policies.base import Policy
from mmproof.policies.mglru.interface import MAX_SWAPPINESS
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.replacement import Backing, Replacement
from mmproof.policies.twolist.split import TwoList

SOURCE = "Documentation/admin-guide/sysctl/vm.rst: swappiness"
_FILE, _SHARED = 0, 1
_CHUNK = 64


class Halves(NamedTuple):
    pages: Pages
    """Of a file, and as many of shared memory."""
    file_way: Way = Way.READ_ONCE
    shared_way: Way = Way.READ_ONCE


class Freed(NamedTuple):
    swappiness: int
    of_file: int
    swapped: int


SwapStep = Step[Halves, Start]


class Swappiness(Model[Replacement, Halves, Start]):
    """Half of memory is a file and half is shared memory, with swap. The same request for pages is
    made under several values of swappiness. Batches have their real sizes.
    """

    settings_type = Halves
    symbolic = False

    @override
    def initial(self) -> Start:
        assume(max(self.settings[1:]) < Way.READ_AHEAD, "Each page is really used.")
        return Start()

    @action
    def reclaim(
        self, state: Start, pages: Pages, stride: Annotated[int, Range(1, MAX_SWAPPINESS)] = 50
    ) -> Outcome[Start]:
        """Swappiness goes up from 0 by `stride`."""
        assume(not state.is_over)
        freed = (self._freed(pages, each) for each in range(0, MAX_SWAPPINESS + 1, stride))
        return Outcome(Start(is_over=True), tuple(freed))

    def _freed(self, wanted: int, swappiness: int) -> Freed:
        pages, *ways = self.settings
        parts = Parts(replacement=self.policy, has_swap=True, swappiness=swappiness)
        kernel = boot(parts, Backing.FILE, Backing.SHARED_MEMORY)
        for start in range(0, pages, _CHUNK):
            for file, way in enumerate(ways):
                use(kernel, file, range(start, min(start + _CHUNK, pages)), Way(way))
        kernel.reclaim(wanted)
        return Freed(swappiness, kernel.caches[_FILE].evictions, kernel.caches[_SHARED].evictions)


class SwappinessHarness(Harness[Swappiness]):
    model = Swappiness
    random_steps = 1
    checks_at_random = False
    step_weight = 4000

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Halves]:
        ways = (Way.READ_ONCE, Way.READ_OFTEN, Way.TOUCHED)
        alike = [Halves(1024, way, way) for way in ways[1:]]
        return [Halves(1024, file, shared) for file in ways for shared in ways] if deep else alike

    @override
    def choices(self, model: Swappiness, state: Start) -> Iterator[Action]:
        yield Action("reclaim", (768, 50))

    @override
    def limits(self) -> str:
        return "one request for 768 pages, at swappiness 0, 50, 100, 150 and 200"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Halves:
        ways = (Way.READ_ONCE, Way.READ_OFTEN, Way.TOUCHED)
        return Halves(dice.choose((8, 128)), dice.choose(ways), dice.choose(ways))

    @override
    def random_action(self, model: Swappiness, state: Start, name: str, dice: Dice) -> Action:
        return Action(name, (dice.between(1, model.settings.pages), 100))

    @override
    def cost(self, model: Swappiness, action: Action) -> int:
        stride = action.arguments[1] if action.arguments[1:] else 50
        return int(2 * model.settings.pages * (MAX_SWAPPINESS // stride + 1))

    @override
    def narrate(self, model: Swappiness, step: AnyStep) -> list[str]:
        return [
            f"at swappiness {it.swappiness}, {it.of_file:,} pages of the file are freed and"
            f" {it.swapped:,} go to swap"
            for it in step.each(Freed)
        ]

    @override
    def draw(self, model: Swappiness, step: AnyStep) -> list[str]:
        return []


@always("replacement.swappiness-is-monotone", Swappiness, source=SOURCE)
def swappiness_is_monotone(policy: TwoList | Mglru612, step: SwapStep) -> bool:
    """A higher swappiness never swaps less, give or take 64 pages."""
    freed = step.each(Freed)
    return all(
        higher.swapped + 64 >= lower.swapped
        for at, lower in enumerate(freed)
        for higher in freed[at:]
    )


@always("replacement.swappiness-has-its-say", Swappiness, source=SOURCE)
def swappiness_has_its_say(policy: TwoList | Mglru612, step: SwapStep) -> bool:
    """Where both halves are used alike and either could meet the request, swappiness 0 takes
    more from the file than from shared memory, and 200 swaps more than 0 does.
    """
    pages, file_way, shared_way = step.settings
    lowest, highest = step.each(Freed)[0], step.each(Freed)[-1]
    assume(file_way == shared_way, "Both halves are used in the same way.")
    assume(pages >= step.action.arguments[0] >= 256, "From 256 pages to a half are wanted.")
    assume(highest.swappiness == MAX_SWAPPINESS, "Swappiness goes up to 200.")
    return lowest.of_file > lowest.swapped < highest.swapped
