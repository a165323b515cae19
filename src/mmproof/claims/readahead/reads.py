"""What a step has really read. A batch is the policy's word, but its pages are the machine's."""

from mmproof.machine.events import Fetch, Visit
from mmproof.machine.pageset import PageSet, no_pages, span
from mmproof.policies.readahead.interface import Batch


def extent(batch: Batch) -> PageSet:
    return span(batch.start, batch.end)


def fetched(fetches: tuple[Fetch, ...]) -> PageSet:
    pages = no_pages()
    for fetch in fetches:
        pages |= fetch.pages
    return pages


def is_just_the_page(fetch: Fetch, visit: Visit) -> bool:
    """Any caller may read the page that it wants, alone and as no window."""
    return not fetch.batch.is_window and fetch.pages <= span(visit.page, visit.page + 1)


def reads_within(limit: int, visit: Visit, fetches: tuple[Fetch, ...]) -> bool:
    """Is nothing read `limit` pages or more past the start of its window?

    A batch that is no window counts with the one before it, whatever the policy calls it.
    """
    start = fetches[0].batch.start
    for fetch in fetches:
        start = fetch.batch.start if fetch.batch.is_window else start
        if not (is_just_the_page(fetch, visit) or fetch.pages <= span(start, start + limit)):
            return False
    return True


def are_filled(fetches: tuple[Fetch, ...], cached: PageSet, file_pages: int) -> bool:
    """Is all of each window cached, as far as it lies in the file?"""
    return all(
        not batch.is_window or span(batch.start, min(batch.end, file_pages)) <= cached
        for batch, _ in fetches
    )


def reads_only_windows(visit: Visit, fetches: tuple[Fetch, ...]) -> bool:
    """Is all that is read beyond the request part of a window?"""
    allowed = span(visit.page, visit.page + visit.left)
    for batch, _ in fetches:
        allowed |= span(batch.start, batch.end if batch.is_window else batch.start)
    return fetched(fetches) <= allowed
