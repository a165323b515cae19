"""One file, its open descriptors and its cache, driven by a readahead policy."""

from typing import Annotated, Any, NamedTuple

from mmproof.cint import Range
from mmproof.machine.events import Event, Visit
from mmproof.machine.symbolic.cache import CacheState, RangeCache, cold_cache
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import DONE, Caller, Device, Pattern, Request
from mmproof.policies.tuples import item, with_item

PLAIN_DEVICE = Device()


class MachineState(NamedTuple):
    """A machine, frozen."""

    cache: CacheState
    descriptors: tuple[Any, ...]
    """The policy's state for each open descriptor."""
    request: Request
    """The request being served. Requests do not overlap, but anything else may fall inside one."""
    fd: Annotated[int, Range(0, 2**31 - 1)]
    """The descriptor of that request."""

    @property
    def busy(self) -> bool:
        return self.request.left > 0


def boot(policy: Readahead[Any], ra_pages: int, descriptors: int) -> MachineState:
    """A cold cache and newly opened descriptors."""
    opened = tuple(policy.file_ra_state_init(ra_pages) for _ in range(descriptors))
    return MachineState(cold_cache(), opened, DONE, fd=0)


def _descriptor_of(request: Request, fd: int) -> int:
    """None is kept between requests, so that idle states that behave alike are equal."""
    return fd if request.left > 0 else 0


class Machine:
    """The actions that every engine, replay and test drives. Constructing one thaws a state.

    An action that makes a request only opens it; `visit` serves a page and `finish` all of them.
    """

    def __init__(
        self,
        policy: Readahead[Any],
        file_pages: int,
        state: MachineState,
        device: Device = PLAIN_DEVICE,
    ) -> None:
        self.policy = policy
        self.cache = RangeCache(file_pages, state.cache, device)
        self.descriptors = state.descriptors
        self.request = state.request
        self.fd = state.fd

    def freeze(self) -> MachineState:
        return MachineState(self.cache.freeze(), self.descriptors, self.request, self.fd)

    def take_events(self) -> tuple[Event, ...]:
        """What has happened since the last call."""
        events = tuple(self.cache.events)
        self.cache.events.clear()
        return events

    def begin(self, caller: Caller, fd: int, start: int, count: int, uncut: int = 0) -> None:
        """Open a request for `count` whole pages. The policy cannot cut it below `uncut`."""
        count = min(count, max(self.policy.longest_request(caller), uncut))
        if caller == Caller.SPLICE:
            # Splice gathers nothing past the end of the file.
            count = max(0, min(count, self.cache.file_pages - start))
        self.request = Request(caller, start, page=start, left=count, next_call=start)
        self.fd = fd

    def visit(self) -> None:
        """Serve the next page of the open request."""
        cache, request = self.cache, self.request
        if request.page < cache.file_pages:
            cached, marked = cache.present(request.page), cache.marked(request.page)
            cache.events.append(
                Visit(request.caller, self.fd, request.page, request.left, cached, marked)
            )
            ra, self.request = self.policy.visit(cache, item(self.descriptors, self.fd), request)
            self.descriptors = with_item(self.descriptors, self.fd, ra)
        else:
            self.request = DONE
        self.fd = _descriptor_of(self.request, self.fd)

    def finish(self) -> None:
        """Serve the rest of the open request."""
        while self.request.left > 0:
            self.visit()

    def evict(self, start: int, count: int) -> None:
        """Drop pages with their marks. The descriptors are not told."""
        self.cache.evict(start, count)

    def advise(self, fd: int, pattern: Pattern) -> None:
        ra = item(self.descriptors, fd)
        advised = self.policy.generic_fadvise(ra, pattern, self.cache.device.ra_pages)
        self.descriptors = with_item(self.descriptors, fd, advised)

    def congest(self, on: bool) -> None:
        self.cache.congested = on
