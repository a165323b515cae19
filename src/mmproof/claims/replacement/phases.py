"""Working sets that are used round after round beside a stream, and that replace one another."""

from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.language import assume
from mmproof.claims.model import Action, AnyStep, Model, Outcome, Step, action
from mmproof.claims.picture import Picture, Row, items
from mmproof.claims.replacement.uses import Way, boot, scaled, use
from mmproof.machine.kernel import Kernel
from mmproof.machine.parts import Parts
from mmproof.policies.base import Policy
from mmproof.policies.replacement import Backing, Replacement

MEMORY = 16
ROUNDS = 8
_STREAM = 2
"""The file after those of the two working sets."""

Pages = Annotated[int, Range(0, 4 * MEMORY)]


class Scale(NamedTuple):
    batch: Annotated[int, Range(1, 2)] = 1


class Phase(NamedTuple):
    pages: int
    way: Way
    streamed: int = 0
    stream_way: Way = Way.READ_ONCE
    stream_repeats: bool = False


class Past(NamedTuple):
    phases: tuple[Phase, ...] = ()


class Misses(NamedTuple):
    """The pages of the working set that had to be read, in each round."""

    rounds: tuple[int, ...]


PhaseStep = Step[Scale, Past]


class Phases(Model[Replacement, Scale, Past]):
    """A working set is used for 8 rounds in a memory of 16 pages, with a stream after each use. A
    second may follow it. Batches and thresholds are scaled down.
    """

    settings_type = Scale
    symbolic = False

    @override
    def initial(self) -> Past:
        return Past()

    @action
    def work(
        self,
        state: Past,
        pages: Pages,
        way: Way,
        streamed: Pages = 0,
        stream_way: Way = Way.READ_ONCE,
        stream_repeats: bool = False,
    ) -> Outcome[Past]:
        """A stream that repeats is of the same pages in every round."""
        assume(len(state.phases) < _STREAM and max(way, stream_way) < Way.READ_AHEAD)
        phases = (*state.phases, Phase(pages, way, streamed, stream_way, stream_repeats))
        tuning = scaled(self.policy, self.settings.batch, has_swap=False)
        parts = Parts(replacement=self.policy, memory_pages=MEMORY, tuning=tuning)
        kernel = boot(parts, *[Backing.FILE] * (_STREAM + 1))
        misses = [_run(kernel, file, phase) for file, phase in enumerate(phases)]
        return Outcome(Past(phases), (misses[-1],))


def _run(kernel: Kernel, file: int, phase: Phase) -> Misses:
    misses = [0] * ROUNDS
    for number in range(ROUNDS):
        for page in range(phase.pages):
            misses[number] += not kernel.caches[file].present(page)
            use(kernel, file, range(page, page + 1), phase.way)
        start = (file * ROUNDS + (0 if phase.stream_repeats else number)) * 4 * MEMORY
        for page in range(start, start + phase.streamed):
            use(kernel, _STREAM, range(page, page + 1), phase.stream_way)
    return Misses(tuple(misses))


_SET = MEMORY // 4
_REUSED = (Way.READ_TWICE, Way.READ_OFTEN, Way.TOUCHED_IN_TWO_MAPPINGS, Way.EXECUTED)
_BESIDE_STREAMS = [
    *(Phase(_SET, way, MEMORY) for way in (*_REUSED, Way.TOUCHED)),
    *(Phase(_SET, way, MEMORY, Way.TOUCHED) for way in _REUSED),
    Phase(_SET, Way.READ_TWICE, MEMORY, Way.TOUCHED_UNDER_MADV_SEQUENTIAL),
    *(Phase(_SET, way, 2 * MEMORY, stream_repeats=True) for way in (Way.READ_TWICE, Way.EXECUTED)),
]
_OLD = [Phase(12, way) for way in (Way.READ_OFTEN, Way.TOUCHED, Way.EXECUTED)]
_OLD += [Phase(8, Way.READ_TWICE, MEMORY)]
_NEW = [Phase(12, Way.READ_ONCE), Phase(12, Way.TOUCHED)]


class PhasesHarness(Harness[Phases]):
    model = Phases
    random_steps = 2
    checks_at_random = False
    step_weight = 2000

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Scale]:
        return [Scale(1), Scale(2)] if deep else [Scale(1)]

    @override
    def choices(self, model: Phases, state: Past) -> Iterator[Action]:
        if not state.phases:
            yield from (Action("work", tuple(phase)) for phase in _BESIDE_STREAMS + _OLD)
        elif state.phases[-1] in _OLD:
            yield from (Action("work", tuple(phase)) for phase in _NEW)

    @override
    def limits(self) -> str:
        changes = len(_OLD) * len(_NEW)
        return f"{len(_BESIDE_STREAMS)} sets beside streams, and {changes} changes of working set"

    @override
    def random_action(self, model: Phases, state: Past, name: str, dice: Dice) -> Action:
        options = list(self.choices(model, state))
        assume(options)
        return dice.choose(options)

    @override
    def cost(self, model: Phases, action: Action) -> int:
        return int(ROUNDS * (action.arguments[0] + action.arguments[2]))

    @override
    def narrate(self, model: Phases, step: AnyStep) -> list[str]:
        rounds, pages = step.each(Misses)[0].rounds, step.after.phases[-1].pages
        return [f"of its {pages} pages, the last round has to read {rounds[-1]}"]

    @override
    def draw(self, model: Phases, step: AnyStep) -> Picture:
        return [Row("misses by round: ", items(map(str, step.each(Misses)[0].rounds), ", "))]
