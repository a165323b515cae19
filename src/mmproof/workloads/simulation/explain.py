"""Putting each decision into words, with the limits that applied."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from mmproof.machine.address_space import AddressSpace
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.page_cache import PageCache
from mmproof.machine.xarray import PRESENT, READAHEAD, Runs
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.filemap import MMAP_LOTSAMISS
from mmproof.policies.readahead.interface import Batch, Caller, Reason, Request
from mmproof.policies.readahead.linux_6_1 import Linux61
from mmproof.workloads.simulation.settings import Settings

_REASONS = {
    Reason.SEQUENTIAL_FIRST: "first window of a stream",
    Reason.SEQUENTIAL_NEXT: "next window of the stream",
    Reason.LOOKAHEAD_WITHOUT_STATE: "window of a stream that the descriptor had lost",
    Reason.AHEAD_WINDOW: "ahead window",
    Reason.CONTEXT: "window guessed from the cached pages just before",
    Reason.READ_AROUND: "read-around",
    Reason.RANDOM: "random read, no readahead",
    Reason.FORCED: "just what was asked for",
    Reason.FALLBACK: "the page alone",
    Reason.REMAINDER: "rest of the window, in single pages",
}


class Decision(NamedTuple):
    request: int
    """How many requests had begun."""
    file: int
    trigger: str
    """Such as "read misses page 7"."""
    reason: str
    start: int
    pages: int
    """The range that was chosen, before any cut at the end of the file."""
    pages_read: int
    limits: tuple[str, ...]

    def __str__(self) -> str:
        last = self.start + self.pages - 1
        extent = f", pages {self.start}-{last}" if self.pages > 1 else f", page {last}"
        outcome = f"reads {_kib(self.pages_read) if self.pages_read else 'nothing'}"
        chosen = f"{self.trigger}: {self.reason}{extent if self.pages else ''}"
        return "; ".join((chosen, *self.limits, outcome))


def _kib(pages: int) -> str:
    return f"{pages * PAGE_SIZE // 1024} KiB"


class Explainer:
    """Is told why the policy is about to run, and then what it fetches."""

    def __init__(
        self, policy: Readahead[Any], settings: Settings, tell: Callable[[Decision], object]
    ) -> None:
        self._policy, self._device, self._tell = policy, settings.device, tell
        self._trigger, self._caller, self._asked = "", Caller.READ, 0
        self._ra: Any = None
        self._owes_answer = False

    def expect(
        self, trigger: str, ra: Any = None, caller: Caller = Caller.FORCED, asked: int = 0
    ) -> None:
        self._trigger, self._ra, self._caller, self._asked = trigger, ra, caller, asked
        self._owes_answer = False

    def begin_visit(self, cache: AddressSpace, ra: Any, request: Request) -> None:
        page, is_marked = request.page, cache.has(READAHEAD, request.page)
        is_cached = cache.has(PRESENT, page)
        found = "hits the mark on" if is_marked else "finds" if is_cached else "misses"
        is_read = request.caller == Caller.READ
        # A hit is reported from the start of its folio.
        asked = request.left + page - cache.folio_start(page) if is_read else ra.ra_pages
        trigger = f"{'read' if is_read else 'fault'} {found} page {page}"
        self.expect(trigger, ra, request.caller, asked)
        self._owes_answer = is_marked

    def end_visit(self, request: int, file: int, page: int) -> None:
        if self._owes_answer:
            is_off = self._caller == Caller.RANDOM_FAULT or not self._ra.ra_pages
            why = "readahead is off here" if is_off else "what lies ahead is already cached"
            self._tell(Decision(request, file, self._trigger, "no window", page, 0, 0, (why,)))

    def fetched(self, request: int, space: PageCache, batch: Batch, end: int, runs: Runs) -> None:
        self._owes_answer, self._device = False, space.device
        limits = (*self._size_limits(batch), *self._cuts(batch, space, end, runs))
        chosen = _REASONS[batch.reason], batch.start, batch.size
        read = sum(after - first for first, after in runs)
        self._tell(Decision(request, space.file, self._trigger, *chosen, read, limits))

    def _size_limits(self, batch: Batch) -> Iterator[str]:
        if batch.is_window:
            yield from self._window_limits(batch)
        elif self._ra is None or batch.reason == Reason.REMAINDER:
            return
        elif self._caller != Caller.FORCED and (why := self._why_no_window()):
            yield why
        is_cut = batch.reason == Reason.FORCED and batch.size < self._asked
        if is_cut and (self._caller == Caller.FORCED or self._ra.ra_pages):
            yield self._cut(batch.size)

    def _why_no_window(self) -> str:
        if not self._ra.ra_pages:
            return "read_ahead_kb turns readahead off"
        if self._caller == Caller.NORMAL_FAULT and self._ra.mmap_miss >= MMAP_LOTSAMISS:
            return f"read-around is off after {MMAP_LOTSAMISS} more misses than hits"
        is_random = self._caller == Caller.RANDOM_FAULT or getattr(self._ra, "random", False)
        return "the advice is RANDOM" if is_random else ""

    def _window_limits(self, batch: Batch) -> Iterator[str]:
        size, maximum = batch.size + batch.trimmed, self._ra.ra_pages
        if isinstance(self._policy, Linux61):
            maximum = self._policy.max_pages(maximum, self._device.io_pages, self._asked)
        if size > maximum:
            yield f"kept at {_kib(size)}, above the maximum of {_kib(maximum)}"
        elif size == maximum:
            yield self._cut(size)
        if batch.trimmed:
            yield f"cut to {_kib(batch.size)} by alignment"

    def _cut(self, size: int) -> str:
        if size == self._ra.ra_pages:
            is_doubled = size > self._device.ra_pages
            cause = "read_ahead_kb" + (", doubled by SEQUENTIAL advice" if is_doubled else "")
        elif size == self._device.io_pages:
            cause = "max_sectors_kb"
        else:
            cause = "the size of the request, which is above read_ahead_kb"
        return f"cut to {_kib(size)} by {cause}"

    def _cuts(self, batch: Batch, space: PageCache, end: int, runs: Runs) -> Iterator[str]:
        inside = max(min(batch.end, space.file_pages) - batch.start, 0)
        tried = max(end - batch.start, 0)
        if not inside:
            yield "it lies past the end of the file"
        elif inside < batch.size:
            yield f"cut to {_kib(inside)} by the end of the file"
        if tried < inside and space.ran_out:
            yield f"cut to {_kib(tried)} by the memory limit"
        elif tried < inside:
            yield f"cut to {_kib(tried)} where a folio would overlap what is already cached"
        if cached := tried - sum(after - first for first, after in runs):
            yield f"{_kib(cached)} already cached{' or in a hole' if space.holes else ''}"
        largest = self._device.io_pages
        if (ios := sum(-((first - after) // largest) for first, after in runs)) > len(runs):
            yield f"split into {ios} I/Os of at most {_kib(largest)} by max_sectors_kb"
