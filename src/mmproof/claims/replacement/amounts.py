"""Reclaim frees about what it is asked for, at a cost in proportion, and from every list."""

from mmproof.claims.language import always, assume
from mmproof.claims.replacement.requests import Requests, RequestStep, Served
from mmproof.claims.replacement.uses import Way
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.replacement import SWAP_CLUSTER_MAX, Replacement
from mmproof.policies.twolist.split import TwoList

FEW_BATCHES = 256
"""Linux's worst overshoot in the recordings is 92 pages. The rest is room for other batch sizes."""


@always("replacement.overshoot-is-bounded", Requests, source="A page freed in excess is read again")
def overshoot_is_bounded(policy: Replacement, step: RequestStep) -> bool:
    """However large a request, reclaim frees at most 256 pages more than it was asked for."""
    return all(each.freed <= each.wanted + FEW_BATCHES for each in step.each(Served))


@always("replacement.request-is-met", Requests, source="No list is too small to be reclaimed")
def request_is_met(policy: Replacement, step: RequestStep) -> bool:
    """Reclaim frees what it is asked for, or all but 31 pages. While there is any page, however
    short its list, it frees one.
    """
    assume(step.action.name == "reclaim", "The step is reclaim.")
    return all(
        each.freed >= each.wanted or each.left < (SWAP_CLUSTER_MAX if each.freed else 1)
        for each in step.each(Served)
    )


@always("replacement.scanning-is-in-proportion", Requests, source="Reclaim stalls its caller")
def scanning_is_in_proportion(policy: TwoList | Mglru612, step: RequestStep) -> bool:
    """While a quarter of memory is idle file pages, reclaim scans at most 4 pages for each that it
    frees, and 512 more, whatever came before. It never scans memory more than 6 times over.
    """
    memory = step.settings.idle + step.settings.busy
    for each in step.each(Served):
        is_easy = each.idle_left >= memory // 4 > 0 and not step.settings.idle_is_shared_memory
        if each.scanned > (4 * each.freed if is_easy else 6 * memory) + 2 * FEW_BATCHES:
            return False
    return True


@always("replacement.idle-file-pages-share-the-load", Requests, source="Swapping costs more")
def idle_file_pages_share_the_load(policy: Replacement, step: RequestStep) -> bool:
    """Where half of memory is idle file pages, they are a quarter or more of what is freed."""
    idle, busy, _, idle_is_shared_memory, _ = step.settings
    assume(idle >= busy and not idle_is_shared_memory, "Half of the pages are idle and of a file.")
    served = step.each(Served)
    freed = sum(each.freed for each in served)
    assume(FEW_BATCHES <= freed <= idle, "At least 256 are freed, and no more than are idle.")
    return 4 * (idle - served[-1].idle_left) >= freed


def _idle_left(step: RequestStep) -> int:
    memory = step.settings.idle + step.settings.busy
    assume(
        step.action.name == "stream" and step.action.arguments[0] >= 2 * memory,
        "Twice as many pages come as memory holds.",
    )
    return step.each(Served)[-1].idle_left


@always("replacement.idle-pages-give-way", Requests, source="Neither type of page may be starved")
def idle_pages_give_way(policy: Replacement, step: RequestStep) -> bool:
    """Idle pages that fill half of memory lose a quarter or more to a stream of mapped pages,
    whichever of them are backed by swap.
    """
    idle, busy, way, *_ = step.settings
    assume(idle >= busy and way == Way.TOUCHED, "Half are idle, and the stream is touched.")
    return 4 * _idle_left(step) <= 3 * idle


@always(
    "replacement.no-list-is-starved",
    Requests,
    source="replacement.idle-pages-give-way, for any list and any stream",
    fails_on=(Replacement,),
)
def no_list_is_starved(policy: Replacement, step: RequestStep) -> bool:
    """A stream of twice the size of memory evicts some idle page, however few they are."""
    return _idle_left(step) < step.settings.idle
