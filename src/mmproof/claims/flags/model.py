"""Everyone who can touch one page's flags, interleaved. A step is one operation on a flag."""

from typing import Annotated, NamedTuple

from typing_extensions import override

from mmproof.cint import Range
from mmproof.claims.flags.reading import reader_step, take
from mmproof.claims.flags.reclaiming import freed, isolate, reclaim_step
from mmproof.claims.flags.state import (
    Deed,
    FlusherAt,
    Life,
    Page,
    ReclaimAt,
    done,
    is_cached,
    is_running,
)
from mmproof.claims.flags.writing import completion_step, flusher_locks, flusher_step, redirtied
from mmproof.claims.language import assume
from mmproof.claims.model import Model, Outcome, Step, action
from mmproof.claims.versions import extends
from mmproof.policies.flags.migrating import Migrating
from mmproof.policies.flags.separate import Flags
from mmproof.policies.flags.shared import Posted


class Settings(NamedTuple):
    readers: Annotated[int, Range(1, 2)] = 1


PageStep = Step[Settings, Page]

CONTINUING = (
    *("readahead", "insert", "completion", "reader", "second_reader"),
    *("flusher", "flusher_redirties", "reclaim", "pageout_redirties"),
)
"""The actions that go on with work that has begun. All others, except `wait`, start some."""


def migrates(policy: Flags) -> bool:
    """A policy under test may take on migration, and cannot give it up."""
    return extends(policy, Migrating) or policy.migrates


class OnePage(Model[Flags, Settings, Page]):
    """One file page, up to two readers, a writer, a flusher, reclaim and I/O completion, in any
    order, with sequentially consistent flags.
    """

    settings_type = Settings
    search_depth = 20
    search_first = (
        *("allocate", "readahead", "insert", "completion", "read", "reader", "write"),
        *("flush", "flusher", "scan", "reclaim"),
    )

    @override
    def initial(self) -> Page:
        return Page()

    @action
    def allocate(self, page: Page) -> Outcome[Page]:
        """No miss need come first, or the posted patch would crash before it had any mark."""
        assume(page.life == Life.FREE)
        return done(Deed.ALLOCATE, Page(self.policy.prep_new_page(page.flags), Life.ALLOCATED))

    @action
    def readahead(self, page: Page, marks: bool) -> Outcome[Page]:
        assume(page.life == Life.ALLOCATED)
        page = page._replace(life=Life.PREPARED)
        if not marks:
            return done(Deed.LEAVE_UNMARKED, page)
        return done(Deed.MARK, page._replace(flags=self.policy.set_page_readahead(page.flags)))

    @action
    def insert(self, page: Page, taken: bool = False) -> Outcome[Page]:
        """If the index is `taken`, another reader has brought in its own page meanwhile."""
        assume(page.life == Life.PREPARED)
        if taken:
            return freed(self.policy, Deed.DISCARD, page)
        flags = self.policy.add_to_page_cache_lru(page.flags)
        return done(Deed.INSERT, page._replace(flags=flags, life=Life.READING))

    @action
    def completion(self, page: Page) -> Outcome[Page]:
        if page.life != Life.READING:
            return completion_step(self.policy, page)
        flags = self.policy.end_page_read(page.flags)
        return done(Deed.END_READ, page._replace(flags=flags, life=Life.UPTODATE))

    @action
    def readahead_again(self, page: Page) -> Outcome[Page]:
        assume(is_cached(page))
        return done(Deed.PASS_CACHED, page._replace(flags=self.policy.pass_cached_page(page.flags)))

    @action
    def miss(self, page: Page) -> Outcome[Page]:
        assume(not is_cached(page))
        return done(Deed.TEST_NULL_PAGE if self.policy.tests_writeback(False) else Deed.MISS, page)

    @action
    def read(self, page: Page) -> Outcome[Page]:
        return take(page, 0, faulting=False)

    @action
    def fault(self, page: Page) -> Outcome[Page]:
        return take(page, 0, faulting=True)

    @action
    def reader(self, page: Page) -> Outcome[Page]:
        return reader_step(self.policy, page, 0)

    @action
    def second_read(self, page: Page, faulting: bool = False) -> Outcome[Page]:
        assume(self.settings.readers == 2)
        return take(page, 1, faulting)

    @action
    def second_reader(self, page: Page) -> Outcome[Page]:
        return reader_step(self.policy, page, 1)

    @action
    def write(self, page: Page) -> Outcome[Page]:
        assume(page.life == Life.UPTODATE and not page.flags.locked)
        flags = self.policy.set_page_dirty(page.flags)
        return done(Deed.DIRTY, page._replace(flags=flags, unsaved=True))

    @action
    def truncate(self, page: Page) -> Outcome[Page]:
        assume(is_cached(page) and not is_running(page) and not page.flags.locked)
        return freed(self.policy, Deed.TRUNCATE, page)

    @action
    def migrate(self, page: Page) -> Outcome[Page]:
        """A mark is still owed to the reader afterwards, whether or not the new page shows it."""
        assume(migrates(self.policy) and page.life == Life.UPTODATE)
        assume(not is_running(page) and not page.flags.locked)
        flags = self.policy.migrate_page_states(page.flags)
        if extends(self.policy, Posted):
            # Here `mark` is only a record. With two bits, it is the flag that readers see.
            flags = flags._replace(mark=page.flags.mark)
        return done(Deed.MIGRATE, page._replace(flags=flags))

    @action
    def flush(self, page: Page) -> Outcome[Page]:
        return flusher_locks(page)

    @action
    def flusher(self, page: Page) -> Outcome[Page]:
        return flusher_step(self.policy, page)

    @action
    def flusher_redirties(self, page: Page) -> Outcome[Page]:
        assume(page.flusher == FlusherAt.WRITEPAGE)
        return done(Deed.REDIRTY, redirtied(self.policy, page)._replace(flusher=FlusherAt.UNLOCK))

    @action
    def scan(self, page: Page) -> Outcome[Page]:
        return isolate(page)

    @action
    def reclaim(self, page: Page) -> Outcome[Page]:
        return reclaim_step(self.policy, page)

    @action
    def pageout_redirties(self, page: Page, refuses: bool = False) -> Outcome[Page]:
        """If writepage `refuses` the page, it returns with the lock still held."""
        assume(page.reclaim == ReclaimAt.WRITEPAGE)
        page = redirtied(self.policy, page)
        if refuses:
            return done(Deed.REFUSE, page._replace(reclaim=ReclaimAt.REFUSED))
        return done(Deed.REDIRTY, page._replace(reclaim=ReclaimAt.UNLOCK_WRITTEN))

    @action
    def wait(self, page: Page) -> Outcome[Page]:
        assume(not is_running(page))
        return done(Deed.WAIT, page)
