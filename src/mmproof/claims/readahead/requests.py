"""Promises about how the callers work through a request."""

from typing import Any

from mmproof.claims.language import always, assume, claim
from mmproof.claims.readahead.contracts import visit_of
from mmproof.claims.readahead.models import AnyUse, FilePages, UseStep
from mmproof.claims.readahead.sources import CALLERS, FILEMAP
from mmproof.claims.readahead.versions import own_state
from mmproof.machine.events import Fetch
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.filemap import Filemap, RaState
from mmproof.policies.readahead.interface import Caller, Reason, Request
from mmproof.policies.readahead.ondemand import OnDemand
from mmproof.policies.tuples import item


@claim("readahead.request-loses-no-page", source=CALLERS)
def request_loses_no_page(policy: Readahead[Any], request: Request, file_pages: FilePages) -> bool:
    """A request goes on to the next page and keeps its end, until it or the file is used up."""
    assume(
        request.left > 0 and request.page < file_pages, "The request has a page of the file left."
    )
    rest, end = request.advanced(file_pages), request.page + request.left
    if request.page + 1 == min(end, file_pages):
        return rest.left == 0
    return rest.page == request.page + 1 and rest.page + rest.left == end


@always("readahead.read-goes-to-its-end", AnyUse, source=CALLERS)
def read_goes_to_its_end(policy: Readahead[Any], step: UseStep) -> bool:
    """A read or a splice skips no page, and is not cut short."""
    visit, rest = visit_of(step), step.after.request
    end = visit.page + visit.left
    assume(
        visit.caller in (Caller.READ, Caller.SPLICE, Caller.SPLICE_MARKS),
        "The caller is read or splice.",
    )
    assume(
        visit.page + 1 < min(end, step.settings.file_pages),
        "The page is the last of neither the request nor the file.",
    )
    goes_on = rest.caller == visit.caller and visit.page <= rest.page <= visit.page + 1
    return goes_on and rest.page + rest.left == end


@claim("readahead.position-follows-last-byte", role="rule", source=FILEMAP)
def position_follows_last_byte(
    policy: Filemap, ra: RaState, request: Request, file_pages: FilePages
) -> bool:
    """When a read ends, the descriptor remembers the page of the next byte, and nothing else."""
    assume(
        request.left > 0 and request.page < file_pages, "The request has a page of the file left."
    )
    assume(request.ends_here(file_pages), "That page is its last.")
    ra = own_state(policy, ra)
    after, rest = policy.copied(ra, request, file_pages)
    position = request.page + (0 if request.ends_mid_page else 1)
    return rest.left == 0 and after == ra._replace(prev_index=position)


@always("readahead.position-moves-when-a-request-ends", AnyUse, role="rule", source=CALLERS)
def position_moves_when_a_request_ends(policy: OnDemand, step: UseStep) -> bool:
    """prev_index moves only as a request ends: to its last page, or one further for splice."""
    visit = visit_of(step)
    assume(visit.caller != Caller.FORCED, "The caller is not forced readahead.")
    before, after = (item(it.descriptors, visit.fd).prev_index for it in (step.before, step.after))
    if step.after.busy:
        return bool(after == before)
    return bool(after == visit.page + (1 if visit.caller == Caller.SPLICE_MARKS else 0))


@always("readahead.splice-goes-over-its-pages-twice", AnyUse, role="rule", source=CALLERS)
def splice_goes_over_its_pages_twice(policy: OnDemand, step: UseStep) -> bool:
    """Splice gathers all its pages that the file has, then goes over just those for marks."""
    visit = visit_of(step)
    assume(visit.caller == Caller.SPLICE, "The caller is the first pass of splice.")
    rest, end = step.after.request, min(visit.page + visit.left, step.settings.file_pages)
    if visit.page + 1 < end:
        return rest.caller == Caller.SPLICE and rest.page == visit.page + 1
    is_over_again = rest.caller == Caller.SPLICE_MARKS and rest.page == rest.start
    return is_over_again and rest.page + rest.left == end


@always(
    "readahead.directory-asks-once-for-a-window",
    AnyUse,
    role="rule",
    source=f"{CALLERS}: ra_has_index() stands in for a miss",
)
def directory_asks_once_for_a_window(policy: OnDemand, step: UseStep) -> bool:
    """A directory read calls readahead just for a block outside the stretch that it knows."""
    visit = visit_of(step)
    assume(visit.caller == Caller.DIRECTORY, "The caller reads a directory.")
    assume(step.settings.ra_pages > 0, "Readahead is on.")
    ra = item(step.before.descriptors, visit.fd)
    has_asked = any(each.batch.reason != Reason.FALLBACK for each in step.each(Fetch))
    return bool(has_asked == (visit.page < ra.la_index or visit.page >= ra.readahead_index))
