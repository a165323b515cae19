"""PG_readahead and PG_reclaim in one bit: the patch as posted, and as merged."""

from typing_extensions import override

from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.separate import Flags


class Posted(Flags):
    """As in "mm: share PG_readahead and PG_reclaim", Fengguang Wu, 20 May 2007."""

    name = "flags@posted"

    @override
    def page_readahead(self, page: PageFlags) -> bool:
        return page.bit

    @override
    def set_page_readahead(self, page: PageFlags) -> PageFlags:
        return page._replace(bit=True, mark=True)

    @override
    def clear_page_readahead(self, page: PageFlags) -> PageFlags:
        return page._replace(bit=False, mark=False)

    @override
    def page_reclaim(self, page: PageFlags) -> bool:
        return page.bit

    @override
    def set_page_reclaim(self, page: PageFlags) -> PageFlags:
        return page._replace(bit=True, request=True)

    @override
    def clear_page_reclaim(self, page: PageFlags) -> PageFlags:
        return page._replace(bit=False, request=False)

    @override
    def clear_before_write_out(self, page: PageFlags) -> PageFlags:
        return self.clear_page_reclaim(page)

    @override
    def tests_writeback(self, cached: bool) -> bool:
        """The test stands above `if (page)`."""
        return True


class Shared(Posted):
    """As in Linux 2.6.23."""

    name = "flags@shared"

    @override
    def tests_writeback(self, cached: bool) -> bool:
        return cached

    @override
    def free_pages_check(self, page: PageFlags) -> bool:
        return self.is_in_use(page)


class Today(Shared):
    """As the machine has it beside the reclaim of Linux 6.12. No claim is made of it.

    PG_reclaim lasts from when reclaim meets a dirty page to the end of its write. Until that
    write starts, a reader takes it for a readahead mark.
    """

    @override
    def clear_before_write_out(self, page: PageFlags) -> PageFlags:
        return page
