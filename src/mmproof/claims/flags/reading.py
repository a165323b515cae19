"""The steps of a reader. read() takes them without the page lock, and a fault with it."""

from mmproof.claims.flags.state import (
    Deed,
    Life,
    Page,
    Reader,
    ReaderAt,
    Saw,
    done,
    is_cached,
    is_in_pageout,
    is_preparing_pageout,
)
from mmproof.claims.language import assume
from mmproof.claims.model import Outcome
from mmproof.policies.flags.separate import Flags
from mmproof.policies.tuples import item


def take(page: Page, who: int, faulting: bool) -> Outcome[Page]:
    assume(is_cached(page) and item(page.readers, who).at == ReaderAt.IDLE)
    page = _moved(page, who, Reader(ReaderAt.TEST_BIT, faulting))
    if not faulting:
        return done(Deed.TAKE, page)
    assume(not page.flags.locked)
    return done(Deed.LOCK, page._replace(flags=page.flags._replace(locked=True)))


def reader_step(policy: Flags, page: Page, who: int) -> Outcome[Page]:
    reader = item(page.readers, who)
    assume(reader.at != ReaderAt.IDLE)
    if reader.at == ReaderAt.TEST_BIT:
        deed, page, reader = _test_bit(policy, page, reader)
    elif reader.at == ReaderAt.TEST_WRITEBACK:
        deed, page, reader = _test_writeback(policy, page, reader)
    elif reader.at == ReaderAt.CLEAR_BIT:
        flags = policy.clear_page_readahead(page.flags)
        page = page._replace(flags=flags, flushed=False, paged_out=False)
        deed, reader = Deed.CONSUME, reader._replace(at=ReaderAt.COPY)
    else:
        deed, page, reader = Deed.COPY, _copy(policy, page, reader), Reader()
    return done(deed, _moved(page, who, reader))


def _moved(page: Page, who: int, reader: Reader) -> Page:
    first, second = page.readers
    return page._replace(readers=(reader, second) if who == 0 else (first, reader))


def _test_bit(policy: Flags, page: Page, reader: Reader) -> tuple[Deed, Page, Reader]:
    if not policy.page_readahead(page.flags):
        return Deed.SEE_NO_BIT, page, reader._replace(at=ReaderAt.COPY)
    return Deed.SEE_BIT, page, reader._replace(at=ReaderAt.TEST_WRITEBACK, saw=_sight(page))


def _sight(page: Page) -> Saw:
    if page.flags.mark:
        return Saw.MARK
    if page.flags.writeback:
        return Saw.WRITEBACK
    return Saw.PAGEOUT if is_in_pageout(page) else Saw.STRAY_BIT


def _test_writeback(policy: Flags, page: Page, reader: Reader) -> tuple[Deed, Page, Reader]:
    if policy.skips_readahead(page.flags):
        return Deed.SKIP, page, Reader(ReaderAt.COPY_AFTER_SKIP, reader.faulting)
    page = page._replace(raced=page.raced or is_preparing_pageout(page))
    return Deed.TRIGGER, page, Reader(ReaderAt.CLEAR_BIT, reader.faulting)


def _copy(policy: Flags, page: Page, reader: Reader) -> Page:
    assume(page.life == Life.UPTODATE)
    if not reader.faulting:
        return page
    return page._replace(flags=policy.end_fault(page.flags, reader.at == ReaderAt.COPY_AFTER_SKIP))
