"""What these claims speak of. It is worked out here, never asked of the policy."""

from mmproof.claims.language import assume
from mmproof.claims.readahead.contracts import visit_of
from mmproof.claims.readahead.models import Settings, UseStep
from mmproof.machine.cache import RangeTree
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.machine import MachineState
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.policies.readahead.filemap import Filemap, RaState
from mmproof.policies.readahead.interface import Batch, Caller, Folio
from mmproof.policies.tuples import item

IS_SANE = "The maximum is below 2^30."
IS_ON = "The maximum is positive and below 2^30."
SMALL_FOLIOS = "Each folio is one page."


def sane_visit(policy: Filemap, step: UseStep) -> Visit:
    assume(step.settings.ra_pages < policy.sane_maximum)
    return visit_of(step)


def visit_by(policy: Filemap, step: UseStep, *callers: Caller) -> Visit:
    """A visit by one of the callers, with readahead on."""
    visit = sane_visit(policy, step)
    assume(step.settings.ra_pages > 0 and visit.caller in callers)
    return visit


def descriptor(state: MachineState, visit: Visit) -> RaState:
    ra: RaState = item(state.descriptors, visit.fd)
    return ra


def folio_at(policy: Filemap, settings: Settings, state: MachineState, page: int) -> Folio:
    large_folios = policy.has_large_folios and settings.large_folios
    return RangeTree(state.cache.cached, state.cache.blocks, large_folios).folio(page)


def ceiling(policy: Filemap, settings: Settings, before: MachineState, visit: Visit) -> int:
    """The descriptor's maximum, or as much of a larger read as fits in one I/O."""
    maximum = descriptor(before, visit).ra_pages
    if visit.caller not in (Caller.READ, Caller.SPLICE) or (visit.cached and not visit.marked):
        return maximum
    # A read counts from the start of the marked folio.
    wanted = visit.page + visit.left - folio_at(policy, settings, before, visit.page).start
    return max(maximum, min(wanted, settings.io_pages))


def extent(batch: Batch) -> PageSet:
    return span(batch.start, batch.end)


def makes_a_window(fetches: tuple[Fetch, ...]) -> bool:
    return any(fetch.batch.is_window for fetch in fetches)


def fetched(fetches: tuple[Fetch, ...]) -> PageSet:
    pages = no_pages()
    for fetch in fetches:
        pages |= fetch.pages
    return pages


def last_window(fetches: tuple[Fetch, ...]) -> Batch:
    assume(makes_a_window(fetches))
    window = fetches[0].batch
    for fetch in fetches:
        window = fetch.batch if fetch.batch.is_window else window
    return window
