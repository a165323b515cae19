"""Whoever watches a kernel: a check, a comparison with a recording, or a meter."""

from itertools import chain
from typing import Any

from mmproof.machine.address_space import AddressSpace
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.pageset import PageSet
from mmproof.machine.xarray import PRESENT, READAHEAD, Runs
from mmproof.policies.readahead.interface import Batch, Request


class Observer:
    """Keeps every event, down to the move of each page. A subclass that does not is faster."""

    events: list[Any] | None

    def __init__(self) -> None:
        self.events = []

    def take_events(self) -> tuple[Any, ...]:
        """What has happened since the last call."""
        assert self.events is not None
        events = tuple(self.events)
        self.events.clear()
        return events

    def begin_visit(self, space: AddressSpace, fd: int, ra: Any, request: Request) -> None:
        """Readahead's policy is about to be shown a page."""
        if self.events is not None:
            page = request.page
            cached, marked = space.has(PRESENT, page), space.has(READAHEAD, page)
            self.events.append(Visit(request.caller, fd, page, request.left, cached, marked))

    def end_visit(self, space: AddressSpace, page: int) -> None:
        """The policy has done all that it will for that page."""

    def fetched(self, space: AddressSpace, batch: Batch, end: int, runs: Runs) -> None:
        """A batch has been filled up to `end`, and those pages were read for it."""
        if self.events is not None:
            self.events.append(Fetch(batch, PageSet(tuple(chain.from_iterable(runs)))))

    def reading_for_write(self, space: AddressSpace, page: int) -> None:
        """A write covers only part of a missing page, which is about to be read."""

    def created(self, space: AddressSpace, start: int, end: int) -> None:
        """These pages have come in for a write or a hole. Any that are read are `fetched` next."""

    def used(self, file: int, start: int, end: int) -> None:
        """A read has copied these pages. It says so only of those that it is about to drop."""

    def dropped(self, space: AddressSpace, start: int, end: int) -> None:
        """Advice, truncation or RWF_DONTCACHE has emptied the range."""
