"""Short runs on today's kernels, in files too long to explore with every call at every page."""

from collections.abc import Iterator

from mmproof.cint import UINT_MAX, ULONG_MAX
from mmproof.claims.model import Action
from mmproof.claims.readahead.models import Settings
from mmproof.machine.symbolic.machine import MachineState
from mmproof.policies.readahead.interface import Pattern
from mmproof.policies.replacement import Advice

INSTANCES = (Settings(4, 16, io_pages=5), Settings(32, 8), Settings(UINT_MAX, 8))

LIMITS = (
    "files of 8 or 16 pages get any advice, then one read, fault or forced range, then perhaps lose"
    " page 2, and last a read or fault on the second descriptor"
)


def choices(settings: Settings, state: MachineState) -> Iterator[Action]:
    cache, second = state.cache, state.descriptors[1]
    # A run must be able to go on, or liveness could not be judged.
    yield Action("congest", (False,))
    if not cache.cached:
        yield from (Action("fadvise", (advice, 0)) for advice in Pattern)
        yield from (Action("fault", (page, 0, advice)) for page in (0, 3) for advice in Advice)
        yield from (Action("read", (page, count, 0)) for page in (0, 3) for count in (1, 6))
        yield Action("force", (1, 6))
    elif (second.size, second.prev_index) == (0, ULONG_MAX):
        yield Action("evict", (2, 1))
        pages = (*cache.marks, cache.cached.last(0) + 1, settings.file_pages - 2)
        yield from (Action("read", (page, 1, 1)) for page in pages)
        yield from (Action("fault", (page, 1, Advice.NORMAL)) for page in cache.marks)
