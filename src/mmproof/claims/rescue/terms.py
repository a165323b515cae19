"""The words in which the claims are put: chunk, run and live."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise

from mmproof.claims.language import assume
from mmproof.claims.model import AnyStep
from mmproof.claims.rescue.models import Scan
from mmproof.machine.events import PageId
from mmproof.policies.rescue.interface import Level

Levels = Mapping[PageId, Level]


def scan_in(step: AnyStep) -> Scan:
    """The step's batch. A step without one is no case of the claim."""
    scans = step.each(Scan)
    assume(scans, "The step reclaims a batch.")
    return scans[0]


def levels_in(scan: Scan) -> Levels:
    return {page: level for page, level, _ in scan.before.rescuer.pages}


def chunks_in(scan: Scan) -> list[list[PageId]]:
    return [list(chunk) for _, chunk in groupby(scan.shrunk.batch, key=lambda page: page.file)]


def run_down_from(page: PageId, levels: Levels) -> Iterator[PageId]:
    """The page and those below it, as far as they are cached without a break."""
    while page in levels:
        yield page
        page = PageId(page.file, page.offset - 1)


def is_live(page: PageId, levels: Levels) -> bool:
    """Whether the level falls somewhere in the page's run, at or before the page."""
    return any(levels[low] > levels[high] for high, low in pairwise(run_down_from(page, levels)))


def excess(scan: Scan, chunk: list[PageId]) -> int:
    """How many of a chunk's pages are saved though they are not live."""
    saved = [page for page in chunk if page in scan.shrunk.saved]
    levels = levels_in(scan) if saved else {}
    return sum(not is_live(page, levels) for page in saved)
