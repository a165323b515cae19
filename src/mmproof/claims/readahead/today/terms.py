"""What these claims speak of. It is worked out here, never asked of the policy."""

from mmproof.claims.language import assume
from mmproof.claims.readahead.contracts import visit_of
from mmproof.claims.readahead.models import Settings, UseStep
from mmproof.claims.readahead.versions import SANE_BITS_TODAY, has_large_folios
from mmproof.machine.events import Fetch, Visit
from mmproof.machine.symbolic.cache import RangeTree
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.filemap import Filemap, RaState
from mmproof.policies.readahead.interface import Batch, Caller, Folio
from mmproof.policies.tuples import item


def assume_sane_today(settings: Settings) -> None:
    assume(settings.ra_pages < 1 << SANE_BITS_TODAY, f"The maximum is below 2^{SANE_BITS_TODAY}.")


def assume_on(settings: Settings) -> None:
    assume(settings.ra_pages > 0, "Readahead is on.")
    assume_sane_today(settings)


def assume_small_folios(settings: Settings) -> None:
    assume(not settings.large_folios, "Each folio is one page.")


def sane_visit(step: UseStep) -> Visit:
    assume_sane_today(step.settings)
    return visit_of(step)


def assume_read(visit: Visit) -> None:
    assume(visit.caller == Caller.READ, "The caller is read().")


def descriptor(state: MachineState, visit: Visit) -> RaState:
    ra: RaState = item(state.descriptors, visit.fd)
    return ra


def folio_at(policy: Filemap, settings: Settings, state: MachineState, page: int) -> Folio:
    large_folios = has_large_folios(policy) and settings.large_folios
    return RangeTree(state.cache.cached, state.cache.blocks, large_folios).folio(page)


def ceiling(
    policy: Filemap, settings: Settings, before: MachineState, visit: Visit, maximum: int
) -> int:
    """The descriptor's maximum, or as much of a larger read as fits in one I/O."""
    if visit.caller not in (Caller.READ, Caller.SPLICE) or (visit.cached and not visit.marked):
        return maximum
    # A read counts from the start of the marked folio.
    wanted = visit.page + visit.left - folio_at(policy, settings, before, visit.page).start
    return max(maximum, min(wanted, settings.io_pages))


def makes_a_window(fetches: tuple[Fetch, ...]) -> bool:
    return any(fetch.batch.is_window for fetch in fetches)


def last_window(fetches: tuple[Fetch, ...]) -> Batch:
    assume(makes_a_window(fetches), "A window is made.")
    window = fetches[0].batch
    for fetch in fetches:
        window = fetch.batch if fetch.batch.is_window else window
    return window
