"""The inductive invariant behind the cases. No case follows from one step alone."""

from mmproof.claims.flags.model import OnePage, Settings
from mmproof.claims.flags.state import (
    FlusherAt,
    Life,
    Page,
    Reader,
    ReaderAt,
    ReclaimAt,
    Saw,
    Write,
    is_cached,
    is_held,
    is_preparing_pageout,
)
from mmproof.claims.language import lemma
from mmproof.policies.flags.separate import Flags


@lemma(OnePage)
def lock_has_one_owner(policy: Flags, settings: Settings, page: Page) -> bool:
    owners = _is_flushing(page) + _reclaim_has_lock(page) + _is_being_read(page)
    owners += sum(_has_lock(reader) for reader in page.readers)
    return owners == page.flags.locked and (is_cached(page) or _is_idle(page))


def _is_flushing(page: Page) -> bool:
    return page.flusher != FlusherAt.IDLE


def _is_being_read(page: Page) -> bool:
    return page.life == Life.READING


def _reclaim_has_lock(page: Page) -> bool:
    return ReclaimAt.TEST_WRITEBACK <= page.reclaim <= ReclaimAt.UNLOCK_WRITTEN


def _has_lock(reader: Reader) -> bool:
    return reader.faulting and reader.at != ReaderAt.IDLE


def _is_idle(page: Page) -> bool:
    working = _is_flushing(page) or page.reclaim != ReclaimAt.IDLE or is_held(page)
    return not (working or page.write != Write.NONE or page.flags.lru)


@lemma(OnePage)
def data_is_dirty_or_being_written(policy: Flags, settings: Settings, page: Page) -> bool:
    flags = page.flags
    if flags.active or flags.writeback != (page.write != Write.NONE):
        return False
    if flags.writeback and (page.life != Life.UPTODATE or _is_past_writeback_test(page)):
        return False
    if page.reclaim == ReclaimAt.FREE and flags.dirty:
        return False
    return not page.unsaved or flags.dirty or _is_about_to_write(page)


def _is_past_writeback_test(page: Page) -> bool:
    if FlusherAt.CLEAR_BIT <= page.flusher <= FlusherAt.WRITEPAGE:
        return True
    return ReclaimAt.TEST_DIRTY <= page.reclaim <= ReclaimAt.REFUSED and (
        page.reclaim != ReclaimAt.UNLOCK
    )


def _is_about_to_write(page: Page) -> bool:
    pageout = ReclaimAt.SET_BIT <= page.reclaim <= ReclaimAt.WRITEPAGE
    return pageout or page.flusher == FlusherAt.WRITEPAGE


@lemma(OnePage)
def bit_is_a_request_or_a_mark(policy: Flags, settings: Settings, page: Page) -> bool:
    """A request lives in pageout or until completion, and a mark shows until write-out."""
    flags = page.flags
    if flags.request and not _may_have_request(page):
        return False
    if policy.page_readahead(flags) and not (flags.mark or flags.request):
        return False
    if policy.page_reclaim(flags) and not flags.request and _is_in_write_out(page):
        return False
    return flags.mark or not (page.flushed or page.paged_out)


def _may_have_request(page: Page) -> bool:
    asked = ReclaimAt.WRITEPAGE <= page.reclaim <= ReclaimAt.WITHDRAW
    return page.write == Write.IN_FLIGHT or (asked and page.write == Write.NONE)


def _is_in_write_out(page: Page) -> bool:
    flushing = FlusherAt.CLEAR_DIRTY <= page.flusher <= FlusherAt.WRITEPAGE
    pageout = ReclaimAt.CLEAR_DIRTY <= page.reclaim <= ReclaimAt.WRITEPAGE
    return flushing or pageout or page.flags.writeback


@lemma(OnePage)
def losses_have_a_cause(policy: Flags, settings: Settings, page: Page) -> bool:
    return _mark_is_explained(policy, page) and _request_is_explained(policy, page)


def _mark_is_explained(policy: Flags, page: Page) -> bool:
    if page.life == Life.FREE or not page.flags.mark or page.flushed or page.paged_out:
        return True
    writing = page.flags.writeback or ReclaimAt.CLEAR_DIRTY <= page.reclaim <= ReclaimAt.WITHDRAW
    return policy.page_readahead(page.flags) and not (writing or _is_in_write_out(page))


def _request_is_explained(policy: Flags, page: Page) -> bool:
    flags = page.flags
    if not _is_one_bit(policy):
        return True
    if flags.request and FlusherAt.CLEAR_DIRTY <= page.flusher <= FlusherAt.WRITEPAGE:
        return False
    if page.raced:
        return True
    pending = flags.request and (flags.writeback or page.reclaim == ReclaimAt.WRITEPAGE)
    if pending and not policy.page_reclaim(flags):
        return False
    return not (_is_about_to_clear(page) and (pending or is_preparing_pageout(page)))


def _is_one_bit(policy: Flags) -> bool:
    return policy.page_reclaim(policy.set_page_readahead(Page().flags))


def _is_about_to_clear(page: Page) -> bool:
    return any(reader.at == ReaderAt.CLEAR_BIT for reader in page.readers)


@lemma(OnePage)
def sightings_have_a_cause(policy: Flags, settings: Settings, page: Page) -> bool:
    return all(_sight_is_explained(policy, page, reader) for reader in page.readers)


def _sight_is_explained(policy: Flags, page: Page, reader: Reader) -> bool:
    if reader.at != ReaderAt.TEST_WRITEBACK or reader.saw == Saw.MARK:
        return True
    if reader.saw == Saw.WRITEBACK:
        return _is_one_bit(policy) and page.flags.writeback
    return _is_one_bit(policy) and reader.saw in (Saw.PAGEOUT, Saw.ENDED_WRITEBACK)
