"""Sequential readers, each with a record of what readahead has done for it."""

from typing import Annotated, Any, ClassVar, NamedTuple

from typing_extensions import override

from mmproof.cint import U64, Range
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.readahead.models import (
    Count,
    FilePages,
    IoPages,
    Page,
    Settings,
    booted,
    congest,
    evict,
    request,
    resume,
)
from mmproof.claims.readahead.versions import SANE_BITS, assume_sane
from mmproof.machine.events import Fetch
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Batch, Caller
from mmproof.policies.tuples import item, with_item

StreamNumber = Annotated[int, Range(0, 1)]


class StreamSettings(NamedTuple):
    ra_pages: Annotated[int, Range(1, 2**SANE_BITS - 1)]
    file_pages: FilePages
    first_page: Page = 0
    """Where the stream starts. A second stream starts here too, and the first then at page 0."""
    io_pages: IoPages = 1
    large_folios: bool = False


class Stream(NamedTuple):
    position: U64
    """The page that it wants next."""
    window_start: U64 = 0
    window_size: U64 = 0
    """The last window fetched on its behalf. Zero until there has been one."""

    @property
    def window_end(self) -> int:
        return self.window_start + self.window_size


class Streams(NamedTuple):
    machine: MachineState
    streams: tuple[Stream, ...]
    reading: StreamNumber = 0
    """The stream that made the latest request."""


class Succession(NamedTuple):
    """A stream that already had a window has been given another."""

    start: int
    size: int
    new: Batch

    @property
    def end(self) -> int:
        return self.start + self.size


StreamStep = Step[StreamSettings, Streams]


class StreamModel(Model[Readahead[Any], StreamSettings, Streams]):
    """What the models of sequential readers share. All read through one descriptor."""

    settings_type = StreamSettings

    allows_large_folios: ClassVar[bool] = False

    @property
    def file(self) -> Settings:
        ra_pages, file_pages, _, io_pages, large_folios = self.settings
        return Settings(ra_pages, file_pages, io_pages, self.allows_large_folios and large_folios)

    def booted(self) -> MachineState:
        assume(not self.settings.large_folios, "Each folio is one page.")
        return self.opened()

    def opened(self) -> MachineState:
        assume(self.settings.ra_pages > 0, "Readahead is on.")
        assume_sane(self.policy, self.settings.ra_pages)
        return booted(self.policy, self.file, descriptors=1)

    @override
    def busy(self, state: Streams) -> bool:
        return state.machine.busy

    @action
    def resume(self, state: Streams) -> Outcome[Streams]:
        return recorded(state, resume(self.policy, self.file, state.machine))

    def read_on(self, state: Streams, stream: int, count: int) -> Outcome[Streams]:
        start = item(state.streams, stream).position
        assume(start < self.settings.file_pages)
        outcome = request(self.policy, self.file, state.machine, Caller.READ, 0, start, count)
        return recorded(state._replace(reading=stream), outcome)


def recorded(state: Streams, outcome: Outcome[MachineState]) -> Outcome[Streams]:
    """Enter a page visit in the record of the stream that made it."""
    stream = item(state.streams, state.reading)
    events = outcome.events
    fetches: tuple[Fetch, ...] = events[1:]
    for batch in (fetch.batch for fetch in fetches if fetch.batch.is_window):
        if stream.window_size > 0:
            events = (*events, Succession(stream.window_start, stream.window_size, batch))
        stream = stream._replace(window_start=batch.start, window_size=batch.size)
    position = stream.position + (not outcome.state.request.holds_page)
    streams = with_item(state.streams, state.reading, stream._replace(position=position))
    return Outcome(Streams(outcome.state, streams, state.reading), events)


class QuietStream(StreamModel):
    """One reader on a new descriptor and a cold cache, each read starting where the last ended.
    Nothing is evicted, and the device is never congested.
    """

    @override
    def initial(self) -> Streams:
        return Streams(self.booted(), (Stream(self.settings.first_page),))

    @action
    def read(self, state: Streams, count: Count = 1) -> Outcome[Streams]:
        return self.read_on(state, 0, count)


class OneStream(QuietStream):
    """One reader on a new descriptor and a cold cache, each read starting where the last ended.
    Nothing is evicted. The first page, the sizes of the reads and congestion at each page are free.
    """

    @action
    def congest(self, state: Streams, on: bool) -> Outcome[Streams]:
        outcome = congest(self.policy, self.file, state.machine, on)
        return Outcome(state._replace(machine=outcome.state))


class FolioStream(QuietStream):
    """One reader on a new descriptor and a cold cache, each read starting where the last ended.
    Nothing is evicted. The filesystem may have large folios, whose exact places the solver does
    not see, so this is searched and never proved.
    """

    allows_large_folios = True
    symbolic = False

    @override
    def booted(self) -> MachineState:
        return self.opened()


class ThrashedStream(QuietStream):
    """One reader on a new descriptor and a cold cache, each read starting where the last ended.
    Any page may be evicted at any moment.
    """

    # The old algorithm takes more steps to fail than the solver can unroll.
    symbolic = False

    @action
    def evict(self, state: Streams, start: Page, count: Count = 1) -> Outcome[Streams]:
        outcome = evict(self.policy, self.file, state.machine, start, count)
        return Outcome(state._replace(machine=outcome.state))


class TwoStreams(StreamModel):
    """Two sequential readers take turns on one descriptor, with no eviction or congestion."""

    # Their counterexamples take tens of steps, far more than the solver can unroll.
    symbolic = False

    @override
    def initial(self) -> Streams:
        return Streams(self.booted(), (Stream(0), Stream(self.settings.first_page)))

    @action
    def read(self, state: Streams, stream: StreamNumber, count: Count = 1) -> Outcome[Streams]:
        maximum = self.settings.ra_pages
        assume(count < maximum, "Each read is below the maximum.")
        assume(
            state.streams[0].position + count + 2 * maximum <= self.settings.first_page or stream,
            "The readers keep far enough apart to share no page.",
        )
        return self.read_on(state, stream, count)
