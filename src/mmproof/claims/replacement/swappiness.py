"""What swappiness does to the choice between pages of files and pages that swap backs."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import always, assume
from mmproof.claims.model import Action, AnyStep, Model, Outcome, Step, action
from mmproof.claims.replacement.requests import Start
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
_PASSES = 3


class Halves(NamedTuple):
    pages: Annotated[int, Range(256, 4096)]
    """Of a file, and as many of shared memory."""
    file_way: Way = Way.READ_ONCE
    shared_way: Way = Way.READ_ONCE


class Freed(NamedTuple):
    swappiness: int
    of_file: int
    swapped: int


SwapStep = Step[Halves, Start]


class Swappiness(Model[Replacement, Halves, Start]):
    """A file and as much shared memory are gone through in turns, three times over. Three quarters
    of them fit in memory, and there is swap. Batches have their real sizes.
    """

    settings_type = Halves
    symbolic = False

    @override
    def initial(self) -> Start:
        assume(max(self.settings[1:]) < Way.READ_AHEAD, "Each page is really used.")
        return Start()

    @action
    def sweep(
        self, state: Start, stride: Annotated[int, Range(1, MAX_SWAPPINESS)]
    ) -> Outcome[Start]:
        """Each run has a swappiness of its own, which goes up from 0 by `stride`."""
        assume(not state.is_over)
        runs = map(self._freed, range(0, MAX_SWAPPINESS + 1, stride))
        return Outcome(Start(is_over=True), tuple(runs))

    def _freed(self, swappiness: int) -> Freed:
        pages, *ways = self.settings
        parts = Parts(
            replacement=self.policy,
            memory_pages=3 * pages // 2,
            has_swap=True,
            swappiness=swappiness,
        )
        kernel = boot(parts, Backing.FILE, Backing.SHARED_MEMORY)
        for _, start, file in product(range(_PASSES), range(0, pages, _CHUNK), (_FILE, _SHARED)):
            use(kernel, file, range(start, min(start + _CHUNK, pages)), Way(ways[file]))
        return Freed(swappiness, kernel.caches[_FILE].evictions, kernel.caches[_SHARED].evictions)


class SwappinessHarness(Harness[Swappiness]):
    model = Swappiness
    random_steps = 1
    checks_at_random = False
    step_weight = 4000

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Halves]:
        ways = (Way.READ_ONCE, Way.READ_OFTEN, Way.TOUCHED)
        alike = [Halves(512, way, way) for way in ways[1:]]
        return [Halves(1024, file, shared) for file in ways for shared in ways] if deep else alike

    @override
    def choices(self, model: Swappiness, state: Start) -> Iterator[Action]:
        yield Action("sweep", (50,))

    @override
    def limits(self) -> str:
        return "swappiness 0, 50, 100, 150 and 200"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Halves:
        ways = (Way.READ_ONCE, Way.READ_OFTEN, Way.TOUCHED)
        return Halves(256, dice.choose(ways), dice.choose(ways))

    @override
    def random_action(self, model: Swappiness, state: Start, name: str, dice: Dice) -> Action:
        return Action(name, (100,))

    @override
    def cost(self, model: Swappiness, action: Action) -> int:
        return int(2 * _PASSES * model.settings.pages * (MAX_SWAPPINESS // action.arguments[0] + 1))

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
    """Swappiness 0 frees more pages of the file than it swaps, and 200 swaps more than 0 does."""
    lowest, highest = step.each(Freed)[0], step.each(Freed)[-1]
    assume(step.settings.file_way == step.settings.shared_way, "Both are used in the same way.")
    # MGLRU starts such pages of a file in an older generation, and so never gets to the others.
    assume(step.settings.file_way != Way.READ_ONCE, "That is not a single read in each pass.")
    assume(highest.swappiness == MAX_SWAPPINESS, "Swappiness goes up to 200.")
    return lowest.of_file > lowest.swapped < highest.swapped
