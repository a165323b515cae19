"""Readahead's decisions in words, and a strip of the file's pages."""

from functools import reduce
from operator import or_
from typing import Any

from mmproof.claims.model import AnyStep
from mmproof.claims.picture import Cell, Legend, Picture, Row, symbols
from mmproof.claims.readahead.streams import Succession
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.machine.symbolic.folios import folio_of
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Caller, Folio, Reason

LEGEND = Legend(
    {
        ".": "absent",
        "=": "cached",
        "+": "just read",
        "M": "marked",
        "x": "just evicted",
        "^": "reader",
        "~": "window",
    }
)

_WIDTH = 48

_REASONS = {
    Reason.SEQUENTIAL_FIRST: "sequential first",
    Reason.SEQUENTIAL_NEXT: "sequential next",
    Reason.LOOKAHEAD_WITHOUT_STATE: "mark without a window",
    Reason.AHEAD_WINDOW: "ahead window",
    Reason.CONTEXT: "the cache shows a stream",
    Reason.READ_AROUND: "read-around",
    Reason.REMAINDER: "the rest in single pages",
    Reason.RANDOM: "random, read as is",
    Reason.FORCED: "forced",
}


def narrate(events: tuple[Any, ...], before: MachineState) -> list[str]:
    """Nothing for a page that is simply there, since most are."""
    visits = [event for event in events if isinstance(event, Visit)]
    if not visits or (len(events) == 1 and visits[0].cached and not visits[0].marked):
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
        old, new = f"[{event.start}, {event.end})", f"[{event.new.start}, {event.new.end})"
        return f"for this reader, {old} is followed by {new}"
    batch = event.batch
    if batch.reason == Reason.FALLBACK:
        return f"still missing: the caller reads page {batch.start} alone"
    has_mark = 0 < batch.lookahead <= batch.size
    mark = f", mark at {batch.end - batch.lookahead}" if has_mark else ""
    trimmed = f" ({batch.trimmed} trimmed off)" if batch.trimmed else ""
    extent = f"[{batch.start}, {batch.end}), size {batch.size}{trimmed}{mark}"
    reason = _REASONS.get(batch.reason, batch.reason.name.lower().replace("_", " "))
    return f"{reason}: {extent}; reads {event.pages or 'nothing'}"


def draw(policy: Readahead[Any], file_pages: int, step: AnyStep) -> Picture:
    """The pages around the reader, and under them the reader and its window."""
    if file_pages == 0:
        return ["(the file is empty)"]
    before, after = step.before, step.after
    visits = step.each(Visit)
    fetched = reduce(or_, (fetch.pages for fetch in step.each(Fetch)), no_pages())
    evicted = no_pages() if visits else before.cache.cached - after.cache.cached
    start, size, _ = policy.window(after.descriptors[visits[0].fd if visits else after.fd])
    pages = _frame(visits[0].page if visits else evicted.first(default=start), file_pages)
    states = [("M", after.cache.marks), ("+", fetched), ("=", after.cache.cached), ("x", evicted)]
    reader = span(visits[0].page, visits[0].page + 1) if visits else no_pages()
    pointers = _strip(pages, [("^", reader), ("~", span(start, start + size))], " ")
    extent = f"pages {pages[0]}-{pages[-1]}{', ...' if pages.stop < file_pages else ''}"
    rows = [Row("", _strip(pages, states, "."), extent, name="pages", has_ruler=True)]
    brackets = [_bracket(folio_of(after.cache.blocks, page), page) for page in pages]
    if set(brackets) != {" "}:
        rows.append(Row("", symbols(brackets, pages.start), "large folios", name="folios"))
    return [*rows, Row("", pointers, name="reader")]


def _bracket(folio: Folio, page: int) -> str:
    if folio.order == 0:
        return " "
    return "[" if page == folio.start else "]" if page == folio.end - 1 else "-"


def _frame(focus: int, file_pages: int) -> range:
    """The pages to show. They move in tens, so that strips in a row mostly line up."""
    focus = min(focus, file_pages - 1)
    first = 0 if focus < _WIDTH // 2 or file_pages <= _WIDTH else focus // 10 * 10 - 10
    return range(first, min(first + _WIDTH, file_pages))


def _strip(pages: range, layers: list[tuple[str, PageSet]], blank: str) -> list[Cell]:
    """For each page, the symbol of the first layer that holds it."""
    found = (next((symbol for symbol, layer in layers if at in layer), blank) for at in pages)
    return symbols(found, pages.start)
