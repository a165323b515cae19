"""The instances of readahead's models, and random runs that head for windows, marks and edges."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from typing_extensions import override

from mmproof.claims.domains import actions_of
from mmproof.claims.harness import Dice, Harness
from mmproof.claims.model import RESUME, Action, AnyModel, AnyStep
from mmproof.claims.readahead import picture
from mmproof.claims.readahead.models import AnyUse, Settings
from mmproof.claims.readahead.streams import (
    StreamModel,
    Streams,
    StreamSettings,
    ThrashedStream,
    TwoStreams,
)
from mmproof.machine.machine import PIPE_BUFFERS, MachineState
from mmproof.policies.base import Policy
from mmproof.policies.readahead.base import FORCED_CHUNK_PAGES

ModelT = TypeVar("ModelT", bound=AnyModel)

# The size rules change course at 4, 16 and 32 times a window, so these lie on and off those.
_MAXIMA = (32, 1, 2, 3, 4, 8, 9, 16, 48, 64)


def _machine(state: MachineState | Streams) -> MachineState:
    return state.machine if isinstance(state, Streams) else state


def _counts_hits(machine: MachineState) -> bool:
    """Whether the old algorithm has begun to count batches that it found cached.

    It counts to 256, and each value would multiply the states. Random runs go all the way.
    """
    return any(getattr(ra, "cache_hit", 0) for ra in machine.descriptors)


def _arguments(model: AnyModel, action: Action) -> dict[str, Any]:
    names = (parameter.name for parameter in actions_of(type(model))[action.name])
    return dict(zip(names, action.arguments, strict=True))


class ReadaheadHarness(Harness[ModelT]):
    """What does not depend on who reads the file."""

    @override
    def random_action(self, model: ModelT, state: Any, name: str, dice: Dice) -> Action:
        arguments = []
        for parameter in actions_of(type(model))[name]:
            if parameter.name in ("start", "page"):
                arguments.append(dice.choose(self._landmarks(model, _machine(state))))
            elif parameter.name == "count":
                arguments.append(dice.choose(self._counts(model)))
            else:
                arguments.append(dice.any_of(parameter.domain))
        return Action(name, tuple(arguments))

    def _landmarks(self, model: ModelT, machine: MachineState) -> list[int]:
        """The pages at which the algorithm's cases part, and some far from all of them."""
        file_pages = model.settings.file_pages
        pages = [0, file_pages // 3, file_pages // 2, file_pages - 1, file_pages]
        for ra in machine.descriptors:
            start, size, lookahead = model.policy.window(ra)
            following = (ra.prev_index + 1) % 2**64
            pages += [following] * 3 + [following - 1, following + 1, start, start + size]
            pages += [start + size - lookahead, start + size + 1]
        pages += [start for start, _ in machine.cache.marks.runs()] * 2
        return [page for page in pages if 0 <= page < 2**63]

    def _counts(self, model: ModelT) -> list[int]:
        maximum = min(model.settings.ra_pages, max(_MAXIMA))
        return [1, 1, 1, 2, 3, 5, max(maximum - 1, 1), max(maximum, 1), maximum + 1]

    @override
    def cost(self, model: ModelT, action: Action) -> int:
        pages = min(_arguments(model, action).get("count", 1), model.settings.file_pages)
        match action.name:
            case "evict":
                return 1
            case "force":
                return int(pages) // FORCED_CHUNK_PAGES + 1
            case "splice":
                return 2 * PIPE_BUFFERS
        return max(int(pages), 1)

    @override
    def narrate(self, model: ModelT, step: AnyStep) -> list[str]:
        return picture.narrate(step.events, _machine(step.before))

    @override
    def draw(self, model: ModelT, step: AnyStep) -> list[str]:
        return picture.draw(model.policy, model.settings.file_pages, _machine(step.after), step)

    @override
    def legend(self) -> str:
        return picture.LEGEND


class AnyUseHarness(ReadaheadHarness[AnyUse]):
    model = AnyUse

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[Settings]:
        deeper = [Settings(2, 4), Settings(4, 4)] if deep else []
        return [Settings(0, 2), Settings(2, 3), *deeper]

    @override
    def choices(self, model: AnyUse, state: MachineState) -> Iterator[Action]:
        if state.busy:
            yield RESUME
            return
        file_pages = model.settings.file_pages
        yield from (Action("evict", (page, 1)) for page in state.cache.cached)
        yield Action("congest", (not state.cache.congested,))
        requests = [
            *(Action("read", (page, count, 0)) for page in range(file_pages) for count in (1, 3)),
            *(Action("readdir", (page, 0)) for page in range(file_pages)),
            Action("fault", (1, 0)),
            Action("splice", (0, 2, 0)),
            Action("force", (1, 2)),
        ]
        for request in requests:
            if not _counts_hits(state) or request.arguments[0] not in state.cache.cached:
                yield request

    @override
    def limits(self) -> str:
        return (
            "one descriptor, reads of 1 or 3 pages, one fault, splice and forced range,"
            " nothing in mid-request"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> Settings:
        maximum = dice.choose((*_MAXIMA, 0, 2**62, 2**64 - 1))
        return Settings(maximum, dice.choose((1000, 300, 40, 5, 2**63)))


class StreamHarness(ReadaheadHarness[StreamModel]):
    model = StreamModel

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[StreamSettings]:
        maxima, file_pages = ((1, 2, 3, 4, 8, 16, 32), 80) if deep else ((1, 2, 8), 16)
        return [StreamSettings(each, file_pages, first) for each in maxima for first in (0, 1)]

    @override
    def choices(self, model: StreamModel, state: Streams) -> Iterator[Action]:
        maximum = model.settings.ra_pages
        if state.machine.busy:
            yield RESUME
        else:
            yield from (Action("read", (count,)) for count in sorted({1, 2, maximum + 1}))
        if "congest" in actions_of(type(model)):
            yield Action("congest", (not state.machine.cache.congested,))

    @override
    def limits(self) -> str:
        return "reads of 1, 2 or maximum + 1 pages"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> StreamSettings:
        first_page = dice.choose((0, 0, 1, 100, 2**62))
        length = dice.choose((2000, 70, 10))
        return StreamSettings(dice.choose(_MAXIMA), first_page + length, first_page)


class ThrashedStreamHarness(StreamHarness):
    model = ThrashedStream

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[StreamSettings]:
        return [StreamSettings(8, 12 if deep else 8)]

    @override
    def choices(self, model: StreamModel, state: Streams) -> Iterator[Action]:
        yield from super().choices(model, state)
        position = state.streams[0].position
        if position in state.machine.cache.cached:
            yield Action("evict", (position, 1))

    @override
    def limits(self) -> str:
        return f"{super().limits()}; only the page wanted next is evicted"


class TwoStreamsHarness(ReadaheadHarness[TwoStreams]):
    model = TwoStreams
    random_steps = 40

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[StreamSettings]:
        return [StreamSettings(16, 90, 80) if deep else StreamSettings(16, 68, 65)]

    @override
    def choices(self, model: TwoStreams, state: Streams) -> Iterator[Action]:
        yield from (Action("read", (stream, 1)) for stream in (0, 1))

    @override
    def limits(self) -> str:
        return "reads of 1 page"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> StreamSettings:
        return StreamSettings(dice.choose((32, 4, 16, 64)), 2000, 1000)
