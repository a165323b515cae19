"""rescue@2005: "readahead: thrashing protection", Wu Fengguang, 29 October 2005.

A reader leaves a fall in the reference level behind it, as in `----____`. The page before the
fall is the live head, and the pages after it are about to be read.
"""

from typing import ClassVar, NamedTuple

from mmproof.cint import INT_MAX, u64
from mmproof.policies.base import Policy
from mmproof.policies.rescue.interface import Cache, Cached, Decision, Level, Pages, Scanned

PROTECT_RATIO = 80
MAX_RA_PAGES = 256
RADIX_TREE_NODE = 64


class Survey(NamedTuple):
    """What one pass over a chunk finds."""

    live_head: int | None
    """Its place in the chunk."""
    noise: int
    """After a live head, the rises in level. Without one, the equal neighbours at the end."""


def chunks(batch: Pages) -> tuple[Pages, ...]:
    """The runs of neighbours from one file. Nothing asks that their offsets be adjacent."""
    starts = [at for at in range(len(batch)) if at == 0 or batch[at].file != batch[at - 1].file]
    ends = [*starts[1:], len(batch)]
    return tuple(batch[start : ends[number]] for number, start in enumerate(starts))


def cold_page_refcnt(page: Cached | None) -> Level:
    return Level.UNREAD if page is None or page.active else page.level


class Rescue(Policy):
    """Thrashing protection as posted."""

    name = "rescue@2005"

    live_page_scan: ClassVar[int] = 4 * MAX_RA_PAGES

    def is_enabled(self, readahead_ratio: int) -> bool:
        return readahead_ratio >= PROTECT_RATIO

    def mark_page_accessed(self, level: Level) -> Level:
        """Activation is delayed: the page stays where it is until reclaim finds it."""
        if level == Level.UNREAD:
            return Level.REFERENCED
        return Level.ACTIVATE if level == Level.REFERENCED else Level.BOTH

    def page_activate(self, level: Level) -> bool:
        return level >= Level.ACTIVATE

    def is_aging(self, level: Level) -> bool:
        """Whether saving the page adds to smooth_aging."""
        return level == Level.UNREAD

    def first_stamp(self, progress: int) -> int:
        """The posted code keeps no stamp in a page, and no count of progress in a file."""
        return 0

    def count_progress(self, progress: int, accessed: Cached) -> int:
        return progress

    def decide(self, picked: bool, stamp: int, progress: int) -> Decision:
        """No page is saved except by this answer. `picked` comes from `rescue_ra_pages`."""
        return Decision(picked, stamp)

    def rescue_ra_pages(self, batch: Pages, cache: Cache) -> Pages:
        """The pages of a batch that look live."""
        picked: list[Scanned] = []
        for chunk in chunks(batch):
            live_head, noise = self.survey(chunk)
            if chunk[0].ordinary and self.looks_sequential(chunk, noise):
                picked.extend(self.save_chunk(chunk, live_head, cache))
        return tuple(picked)

    def survey(self, chunk: Pages) -> Survey:
        """A live head is the second or later of equal neighbours, with a lower page next."""
        equals = 0
        for place in range(len(chunk) - 1):
            level, following = chunk[place].level, chunk[place + 1].level
            if level == following:
                equals += 1
            elif level < following:
                equals = 0
            elif equals < 1:
                # A lone high page is a random read. No fall counts until the level has risen.
                equals = -INT_MAX - 1
            else:
                return Survey(place, self.rises(chunk[place:]))
        return Survey(None, equals)

    def rises(self, pages: Pages) -> int:
        return sum(1 for at in range(1, len(pages)) if pages[at - 1].level < pages[at].level)

    def looks_sequential(self, chunk: Pages, noise: int) -> bool:
        head, last = chunk[0], chunk[-1]
        return noise <= 3 and (last.level == Level.UNREAD or last.offset >= u64(head.offset + 5))

    def save_chunk(self, chunk: Pages, live_head: int | None, cache: Cache) -> Pages:
        is_all_live = self.far_end_is_higher(chunk[0], cache) or self.reader_is_behind(chunk, cache)
        first = 0 if is_all_live else self.first_to_save(chunk, live_head, cache)
        return tuple(page for page in chunk[first:] if not self.page_activate(page.level))

    def far_end_is_higher(self, head: Scanned, cache: Cache) -> bool:
        """The common case: the cached run starts with pages that have been read."""
        far_end = cache.find_page(head.file, self.radix_tree_lookup_head(head, cache))
        return cold_page_refcnt(far_end) > head.level

    def radix_tree_lookup_head(self, head: Scanned, cache: Cache) -> int:
        """Where the cached run starts. The limit is tested only between nodes of the tree."""
        limit = max(head.offset - self.live_page_scan, 0) // RADIX_TREE_NODE * RADIX_TREE_NODE
        offset = head.offset
        while offset > limit and cache.find_page(head.file, offset - 1) is not None:
            offset -= 1
        return offset

    def reader_is_behind(self, chunk: Pages, cache: Cache) -> bool:
        before = cache.find_page(chunk[0].file, u64(chunk[0].offset - 1))
        if before is None or before.active:
            return False
        return self.head_is_live(chunk, before) or self.scan_backward(chunk[0], cache)

    def head_is_live(self, chunk: Pages, before: Cached) -> bool:
        """Special case 1: the survey cannot see a live head that is the chunk's first page.

        For a chunk of one page the C reads past its end. That page is unread, so to no effect.
        """
        return len(chunk) > 1 and min(chunk[0].level, before.level) > chunk[1].level

    def scan_backward(self, head: Scanned, cache: Cache) -> bool:
        """Look for a fall in level. The page just before the head is passed over."""
        level = head.level
        for distance in range(2, self.live_page_scan + 3):
            page = cache.find_page(head.file, u64(head.offset - distance))
            if page is None or page.active:
                return False
            if page.level > level:
                return True
            level = page.level
        return False

    def first_to_save(self, chunk: Pages, live_head: int | None, cache: Cache) -> int:
        """Special case 2: a live head is saved too if the file's cached pages go on."""
        last = chunk[-1]
        following = cache.find_page(last.file, u64(last.offset + 1))
        if live_head is not None:
            return live_head + 1 if following is None else live_head
        if following is not None and following.level >= last.level:
            following = cache.find_page(last.file, u64(last.offset + 2))
        leads_next_chunk = following is not None and following.level < last.level
        return len(chunk) - 1 if leads_next_chunk else len(chunk)
