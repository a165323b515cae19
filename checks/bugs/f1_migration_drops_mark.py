"""Migration does not copy the readahead mark, so the reader stalls at the end of its window.

Fixed by "mm/migrate.c: migrate PG_readahead flag", Yang Shi, April 2020.
Refuted by flags.case-a.
"""

from mmproof.policies.flags.migrating import Migrating
from mmproof.policies.flags.shared import Shared


class MigrationDropsMark(Migrating):
    def migrate_page_states(self, page):
        return Shared.migrate_page_states(self, page)
