"""The shared bit, on a page that can be moved in memory."""

from typing_extensions import override

from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.shared import Shared


class Migrating(Shared):
    """`flags@shared` with "mm/migrate.c: migrate PG_readahead flag", of April 2020."""

    name = "flags@migrating"

    migrates = True

    @override
    def migrate_page_states(self, page: PageFlags) -> PageFlags:
        """The mark is copied last, since ending writeback on the new page would clear it."""
        new = super().migrate_page_states(page)
        return self.set_page_readahead(new) if self.page_readahead(page) else new
