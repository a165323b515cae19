"""Readahead's decisions in words, and a strip of the file's pages."""

from typing import Any

from mmproof.claims.model import AnyStep
from mmproof.claims.readahead.streams import Succession
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.machine import MachineState
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Caller, Reason

LEGEND = ". absent   = cached   + just read   M marked   ^ reader   ~ window"

_WIDTH = 60

_REASONS = {
    Reason.SEQUENTIAL_FIRST: "sequential first",
    Reason.SEQUENTIAL_NEXT: "sequential next",
    Reason.LOOKAHEAD_WITHOUT_STATE: "mark without a window",
    Reason.AHEAD_WINDOW: "ahead window",
    Reason.RANDOM: "random, read as is",
    Reason.FORCED: "forced",
}


def narrate(events: tuple[Any, ...], before: MachineState) -> list[str]:
    """Nothing for a page that is simply there, since most are."""
    visits = [event for event in events if isinstance(event, Visit)]
    if not visits or (len(events) == 1 and not visits[0].marked):
        return []
    return [_found(visits[0], before), *(f"  {_decided(event)}" for event in events[1:])]


def _found(visit: Visit, before: MachineState) -> str:
    if visit.caller == Caller.FORCED:
        return f"from page {visit.page}"
    state = "marked" if visit.marked else "cached" if visit.cached else "missing"
    congestion = ", and the device is congested" if before.cache.congested else ""
    return f"page {visit.page} is {state}{congestion}"


def _decided(event: Fetch | Succession) -> str:
    if isinstance(event, Succession):
        return f"(the window before [{event.new.start}, {event.new.end}) was [{event.start}, {event.end}))"
    batch = event.batch
    if batch.reason == Reason.FALLBACK:
        return f"still missing: the caller reads page {batch.start} alone"
    mark = f", mark at {batch.end - batch.lookahead}" if batch.lookahead else ""
    extent = f"[{batch.start}, {batch.end}), size {batch.size}{mark}"
    return f"{_REASONS[batch.reason]}: {extent}; reads {event.pages or 'nothing'}"


def draw(policy: Readahead[Any], file_pages: int, after: MachineState, step: AnyStep) -> list[str]:
    """The pages around the reader, and under them the reader and its window."""
    visits = step.each(Visit)
    start, size, _ = policy.window(after.descriptors[visits[0].fd if visits else 0])
    focus = visits[0].page if visits else min(start, file_pages)
    first = 0 if focus < _WIDTH // 2 else focus - 10
    pages = range(first, min(first + _WIDTH, file_pages))
    fetched = no_pages()
    for fetch in step.each(Fetch):
        fetched |= fetch.pages
    cached = [("M", after.cache.marks), ("+", fetched), ("=", after.cache.cached)]
    reader = span(focus, focus + 1) if visits else no_pages()
    pointers = _strip(pages, [("^", reader), ("~", span(start, start + size))], " ")
    label = f"{first} "
    more = " >" if pages.stop < file_pages else ""
    return [f"{label}{_strip(pages, cached, '.')}{more}", f"{' ' * len(label)}{pointers}".rstrip()]


def _strip(pages: range, layers: list[tuple[str, PageSet]], blank: str) -> str:
    """For each page, the symbol of the first layer that holds it."""
    return "".join(
        next((symbol for symbol, layer in layers if page in layer), blank) for page in pages
    )
