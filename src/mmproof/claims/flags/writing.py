"""The steps of a flusher, of writepage, and of the completion of a write."""

from mmproof.claims.flags.state import Deed, FlusherAt, Page, Reader, Saw, Write, done, is_cached
from mmproof.claims.language import assume
from mmproof.claims.model import Outcome
from mmproof.policies.flags.separate import Flags


def flusher_locks(page: Page) -> Outcome[Page]:
    assume(is_cached(page) and page.flusher == FlusherAt.IDLE)
    assume(page.flags.dirty and not page.flags.locked)
    flags = page.flags._replace(locked=True)
    return done(Deed.LOCK, page._replace(flags=flags, flusher=FlusherAt.TEST_WRITEBACK))


def flusher_step(policy: Flags, page: Page) -> Outcome[Page]:
    at, flags = page.flusher, page.flags
    assume(at != FlusherAt.IDLE)
    if at == FlusherAt.TEST_WRITEBACK:
        if policy.skips_write_out(flags):
            return done(Deed.SKIP, page._replace(flusher=FlusherAt.UNLOCK))
        return done(Deed.GO_ON, page._replace(flusher=FlusherAt.CLEAR_BIT))
    if at == FlusherAt.CLEAR_BIT:
        page = page._replace(flags=policy.clear_before_write_out(flags), flushed=flags.mark)
        return done(Deed.BEGIN_WRITE_OUT, page._replace(flusher=FlusherAt.CLEAR_DIRTY))
    if at == FlusherAt.CLEAR_DIRTY:
        flags = policy.clear_page_dirty(flags)
        return done(Deed.CLEAR_DIRTY, page._replace(flags=flags, flusher=FlusherAt.WRITEPAGE))
    if at == FlusherAt.WRITEPAGE:
        return done(Deed.START_WRITEBACK, written(policy, page)._replace(flusher=FlusherAt.UNLOCK))
    flags = flags._replace(locked=False)
    return done(Deed.UNLOCK, page._replace(flags=flags, flusher=FlusherAt.IDLE))


def written(policy: Flags, page: Page) -> Page:
    """Writepage hands the data to the disk."""
    flags = policy.set_page_writeback(page.flags)
    return page._replace(flags=flags, write=Write.IN_FLIGHT, unsaved=False)


def redirtied(policy: Flags, page: Page) -> Page:
    """Writepage leaves the data for another time."""
    return page._replace(flags=policy.set_page_dirty(page.flags), raced=False)


def completion_step(policy: Flags, page: Page) -> Outcome[Page]:
    assume(page.write != Write.NONE)
    if page.write == Write.IN_FLIGHT:
        flags, rotates = policy.test_clear_page_reclaim(page.flags)
        page = page._replace(flags=flags, write=Write.ENDING, raced=False)
        return done(Deed.ROTATE if rotates else Deed.LEAVE_IN_PLACE, page)
    flags = policy.clear_page_writeback(page.flags)
    readers = _overtaken(page.readers[0]), _overtaken(page.readers[1])
    return done(Deed.END_WRITEBACK, page._replace(flags=flags, write=Write.NONE, readers=readers))


def _overtaken(reader: Reader) -> Reader:
    return reader._replace(saw=Saw.ENDED_WRITEBACK) if reader.saw == Saw.WRITEBACK else reader
