"""PG_readahead in a bit of its own, and every place where the kernel uses it or PG_reclaim."""

from typing import ClassVar

from mmproof.policies.base import Policy
from mmproof.policies.flags.page import PageFlags


class Flags(Policy):
    """As in "readahead: introduce PG_readahead", Fengguang Wu, 16 May 2007.

    Each method is one atomic step, and other actors may run between any two.
    """

    name = "flags@separate"

    migrates: ClassVar[bool] = False
    """Whether the model of this version moves pages in memory."""

    # include/linux/page-flags.h

    def page_readahead(self, page: PageFlags) -> bool:
        return page.mark

    def set_page_readahead(self, page: PageFlags) -> PageFlags:
        return page._replace(mark=True)

    def clear_page_readahead(self, page: PageFlags) -> PageFlags:
        return page._replace(mark=False)

    def page_reclaim(self, page: PageFlags) -> bool:
        return page.request

    def set_page_reclaim(self, page: PageFlags) -> PageFlags:
        return page._replace(request=True)

    def clear_page_reclaim(self, page: PageFlags) -> PageFlags:
        return page._replace(request=False)

    # mm/page_alloc.c

    def prep_new_page(self, page: PageFlags) -> PageFlags:
        """Wipe what the last owner left."""
        return PageFlags()

    def free_pages_check(self, page: PageFlags) -> bool:
        """Whether the allocator reports a bad page when this one is freed."""
        return self.is_in_use(page) or self.page_reclaim(page)

    def is_in_use(self, page: PageFlags) -> bool:
        return page.locked or page.writeback or page.lru or page.active

    # mm/readahead.c and mm/filemap.c

    def pass_cached_page(self, page: PageFlags) -> PageFlags:
        """Readahead finds the page that it would have marked already cached, and leaves it."""
        return page

    def add_to_page_cache_lru(self, page: PageFlags) -> PageFlags:
        return page._replace(locked=True, lru=True)

    def end_page_read(self, page: PageFlags) -> PageFlags:
        return page._replace(locked=False)

    def tests_writeback(self, cached: bool) -> bool:
        """Whether page_cache_readahead_ondemand() looks at the page, which is null on a miss."""
        return False

    def skips_readahead(self, page: PageFlags) -> bool:
        """Whether a reader that has seen PG_readahead returns early and leaves the flag set."""
        return self.tests_writeback(True) and page.writeback

    def end_fault(self, page: PageFlags, skipped: bool) -> PageFlags:
        """A fault holds the lock throughout, and drops it even if it `skipped` readahead."""
        return page._replace(locked=False)

    # mm/page-writeback.c

    def set_page_dirty(self, page: PageFlags) -> PageFlags:
        return page._replace(dirty=True)

    def clear_before_write_out(self, page: PageFlags) -> PageFlags:
        """The first step of clear_page_dirty_for_io()."""
        return page

    def clear_page_dirty(self, page: PageFlags) -> PageFlags:
        """The second step of clear_page_dirty_for_io()."""
        return page._replace(dirty=False)

    def set_page_writeback(self, page: PageFlags) -> PageFlags:
        """The filesystem's writepage starts the write."""
        return page._replace(writeback=True)

    # mm/vmscan.c

    def skips_write_out(self, page: PageFlags) -> bool:
        """Whether reclaim or a flusher, having locked the page, passes over it."""
        return page.writeback

    def needs_pageout(self, page: PageFlags) -> bool:
        return page.dirty

    def is_page_cache_freeable(self, held: bool) -> bool:
        """pageout() does not write a page that is `held` by anyone else."""
        return not held

    def pageout_request(self, page: PageFlags) -> PageFlags:
        """Before writepage: ask for the page to be moved to the eviction end once it is clean."""
        return self.set_page_reclaim(page)

    def pageout_refused(self, page: PageFlags) -> PageFlags:
        """Writepage has refused the page, which is still locked."""
        return self.clear_page_reclaim(page)

    def pageout_must_withdraw(self, page: PageFlags) -> bool:
        """After writepage has unlocked the page: whether no completion will end the request."""
        return not page.writeback

    def pageout_withdraw(self, page: PageFlags) -> PageFlags:
        return self.clear_page_reclaim(page)

    # end_page_writeback(), in mm/filemap.c and mm/swap.c

    def test_clear_page_reclaim(self, page: PageFlags) -> tuple[PageFlags, bool]:
        """The first step: the new flags, and whether the page moves to the eviction end."""
        rotates = self.page_reclaim(page) and self.rotate_reclaimable_page(page)
        return self.clear_page_reclaim(page), rotates

    def rotate_reclaimable_page(self, page: PageFlags) -> bool:
        return page.lru and not (page.locked or page.dirty or page.active)

    def clear_page_writeback(self, page: PageFlags) -> PageFlags:
        return page._replace(writeback=False)

    # mm/migrate.c

    def migrate_page_states(self, page: PageFlags) -> PageFlags:
        """The flags of the page that replaces this one, which is locked and not being written."""
        return PageFlags(locked=page.locked, dirty=page.dirty, lru=page.lru, active=page.active)
