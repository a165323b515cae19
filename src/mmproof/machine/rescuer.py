"""The bookkeeping of thrashing protection, for any lists that reclaim in batches."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mmproof.cint import u32
from mmproof.machine.events import PageId
from mmproof.policies.rescue.interface import Cached, Level, Scanned
from mmproof.policies.rescue.posted import PROTECT_RATIO, Rescue


class RescuerState(NamedTuple):
    """A rescuer, frozen. The default is empty."""

    pages: tuple[tuple[PageId, Level, int], ...] = ()
    """Each page with its level and its stamp, in order."""
    progress: tuple[tuple[int, int], ...] = ()
    """Each file that has a page, with its count."""


class _View:
    """All that a policy is shown of the cache: it can look, and change nothing."""

    def __init__(self, levels: dict[PageId, Level], is_active: Callable[[PageId], bool]) -> None:
        self._levels, self._is_active = levels, is_active

    def find_page(self, file: int, offset: int) -> Cached | None:
        page = PageId(file, offset)
        level = self._levels.get(page)
        return None if level is None else Cached(level, self._is_active(page))


class Rescuer:
    """Is told of every page, and says which of a batch are saved. Constructing one thaws a state.

    `is_active` is asked only of pages that have been added. `is_ordinary` takes a file's number.
    Stamps and counts of progress are stored in 32 bits, whatever the policy returns.
    """

    def __init__(
        self,
        policy: Rescue,
        state: RescuerState,
        is_active: Callable[[PageId], bool],
        is_ordinary: Callable[[int], bool],
        readahead_ratio: int = PROTECT_RATIO,
    ) -> None:
        self.policy, self.readahead_ratio = policy, readahead_ratio
        self.levels = {page: level for page, level, _ in state.pages}
        self.stamps = {page: stamp for page, _, stamp in state.pages}
        self.progress = dict(state.progress)
        self.counters: Counter[str] = Counter()
        """The kernel's statistics since the thaw. They decide nothing, so they are not frozen."""
        self.picked: tuple[PageId, ...] = ()
        """What the heuristics picked from the last batch."""
        self._sizes = Counter(page.file for page in self.levels)
        self._is_active, self._is_ordinary = is_active, is_ordinary

    def freeze(self) -> RescuerState:
        pages = [(page, level, self.stamps[page]) for page, level in sorted(self.levels.items())]
        return RescuerState(tuple(pages), tuple(sorted(self.progress.items())))

    def added(self, page: PageId, level: Level = Level.UNREAD) -> None:
        self._sizes[page.file] += 1
        self.levels[page] = level
        self.stamps[page] = u32(self.policy.first_stamp(self.progress.setdefault(page.file, 0)))

    def accessed(self, page: PageId) -> None:
        """Call this before the lists hear of the access, if they would activate the page."""
        was = Cached(self.levels[page], self._is_active(page))
        self.levels[page] = self.policy.mark_page_accessed(was.level)
        self.progress[page.file] = u32(self.policy.count_progress(self.progress[page.file], was))

    def activated(self, page: PageId) -> None:
        """Activation clears both flags."""
        self.levels[page] = Level.UNREAD

    def freed(self, page: PageId) -> None:
        del self.levels[page], self.stamps[page]
        self._sizes[page.file] -= 1
        if not self._sizes[page.file]:
            del self._sizes[page.file], self.progress[page.file]

    def consider(self, batch: Sequence[PageId]) -> tuple[PageId, ...]:
        """The pages of a batch, oldest first, that are saved. They come in the same order."""
        if not self.policy.is_enabled(self.readahead_ratio):
            return ()
        scanned = tuple(
            Scanned(*page, self.levels[page], self._is_ordinary(page.file)) for page in batch
        )
        picked = set(self.policy.rescue_ra_pages(scanned, _View(self.levels, self._is_active)))
        pairs = zip(batch, scanned, strict=True)
        self.picked = tuple(page for page, seen in pairs if seen in picked)
        return tuple(page for page in batch if self._decide(page, page in self.picked))

    def _decide(self, page: PageId, picked: bool) -> bool:
        # The proof that no page is pinned rests on this being the only way to be saved.
        decision = self.policy.decide(picked, self.stamps[page], self.progress[page.file])
        self.stamps[page] = u32(decision.stamp)
        if decision.saved:
            self.counters["readahead_rescue"] += 1
            self.counters["smooth_aging"] += self.policy.is_aging(self.levels[page])
        return decision.saved
