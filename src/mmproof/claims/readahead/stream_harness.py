"""The instances and random runs of the sequential readers."""

from collections.abc import Iterator, Sequence

from typing_extensions import override

from mmproof.claims.domains import actions_of
from mmproof.claims.harness import Dice
from mmproof.claims.model import RESUME, Action
from mmproof.claims.readahead.harness import (
    COUNTING,
    MAXIMA,
    ReadaheadHarness,
    counted_hits,
    random_io_pages,
    rules_of,
)
from mmproof.claims.readahead.models import largest_file
from mmproof.claims.readahead.streams import (
    StreamModel,
    Streams,
    StreamSettings,
    ThrashedStream,
    TwoStreams,
)
from mmproof.claims.readahead.versions import heeds_advice
from mmproof.policies.base import Policy


class StreamHarness(ReadaheadHarness[StreamModel]):
    model = StreamModel

    @override
    def instances(self, policy: type[Policy], deep: bool) -> Sequence[StreamSettings]:
        maxima, file_pages = ((1, 2, 3, 4, 8, 16, 32), 80) if deep else ((1, 2, 8), 16)
        plain = [StreamSettings(each, file_pages, first) for each in maxima for first in (0, 1)]
        return (
            [*plain, StreamSettings(2, file_pages, 1, 3)]
            if heeds_advice(rules_of(policy))
            else plain
        )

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
        return "reads of 1, 2 or maximum + 1 pages, up to the end of the file"

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> StreamSettings:
        first_page = dice.choose((0, 0, 1, 100, largest_file(rules_of(policy)) // 2))
        length = dice.choose((2000, 70, 10))
        maximum = dice.choose(MAXIMA)
        return StreamSettings(
            maximum, first_page + length, first_page, random_io_pages(policy, dice)
        )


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
        if heeds_advice(rules_of(policy)):
            return [StreamSettings(16, 120, 90) if deep else StreamSettings(8, 31, 25)]
        return [StreamSettings(16, 90, 80) if deep else StreamSettings(16, 67, 65)]

    @override
    def choices(self, model: TwoStreams, state: Streams) -> Iterator[Action]:
        streams = (state.reading,) if counted_hits(state.machine) else (0, 1)
        if state.machine.busy:
            yield RESUME
            return
        yield from (Action("read", (stream, 1)) for stream in streams)
        if heeds_advice(model.policy):
            yield from (Action("read", (stream, model.settings.ra_pages - 1)) for stream in streams)

    @override
    def limits(self) -> str:
        return (
            f"reads of 1 page, and from Linux 6.1 on of maximum - 1; no change of stream {COUNTING}"
        )

    @override
    def random_settings(self, policy: type[Policy], dice: Dice) -> StreamSettings:
        return StreamSettings(dice.choose((32, 4, 16, 64)), 2000, 1000)
