"""The steps of shrink_page_list() and pageout(), and the freeing of a page."""

from mmproof.claims.flags.state import Deed, Did, Page, ReclaimAt, done, is_cached, is_held
from mmproof.claims.flags.writing import written
from mmproof.claims.language import assume
from mmproof.claims.model import Outcome
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.separate import Flags


def freed(policy: Flags, deed: Deed, page: Page) -> Outcome[Page]:
    """Nothing clears the mark or the request on the way to the allocator."""
    flags = page.flags._replace(locked=False, dirty=False, lru=False)
    return Outcome(Page(flags), (Did(deed, bad_page=policy.free_pages_check(flags)),))


def isolate(page: Page) -> Outcome[Page]:
    assume(is_cached(page) and page.reclaim == ReclaimAt.IDLE)
    return _then(Deed.ISOLATE, page, page.flags._replace(lru=False), ReclaimAt.TRY_LOCK)


def reclaim_step(policy: Flags, page: Page) -> Outcome[Page]:
    assume(page.reclaim != ReclaimAt.IDLE)
    if page.reclaim == ReclaimAt.PUT_BACK:
        return _then(Deed.PUT_BACK, page, page.flags._replace(lru=True), ReclaimAt.IDLE)
    if page.reclaim < ReclaimAt.TEST_HOLDERS:
        return _shrink_page_list(policy, page)
    if page.reclaim <= ReclaimAt.WRITEPAGE:
        return _pageout(policy, page)
    return _after_writepage(policy, page)


def _then(deed: Deed, page: Page, flags: PageFlags, at: ReclaimAt) -> Outcome[Page]:
    return done(deed, page._replace(flags=flags, reclaim=at))


def _shrink_page_list(policy: Flags, page: Page) -> Outcome[Page]:
    at, flags = page.reclaim, page.flags
    if at == ReclaimAt.TRY_LOCK:
        if flags.locked:
            return _then(Deed.FIND_LOCKED, page, flags, ReclaimAt.PUT_BACK)
        return _then(Deed.LOCK, page, flags._replace(locked=True), ReclaimAt.TEST_WRITEBACK)
    if at == ReclaimAt.TEST_WRITEBACK:
        if policy.skips_write_out(flags):
            return _then(Deed.SKIP, page, flags, ReclaimAt.UNLOCK)
        return _then(Deed.GO_ON, page, flags, ReclaimAt.TEST_DIRTY)
    if at == ReclaimAt.TEST_DIRTY:
        if policy.needs_pageout(flags):
            return _then(Deed.SEE_DIRTY, page, flags, ReclaimAt.TEST_HOLDERS)
        return _then(Deed.SEE_CLEAN, page, flags, ReclaimAt.FREE)
    if at == ReclaimAt.FREE:
        if is_held(page):
            return _then(Deed.SEE_HOLDER, page, flags, ReclaimAt.UNLOCK)
        return freed(policy, Deed.EVICT, page)
    return _then(Deed.UNLOCK, page, flags._replace(locked=False), ReclaimAt.PUT_BACK)


def _pageout(policy: Flags, page: Page) -> Outcome[Page]:
    at, flags = page.reclaim, page.flags
    if at == ReclaimAt.TEST_HOLDERS:
        if not policy.is_page_cache_freeable(is_held(page)):
            return _then(Deed.SEE_HOLDER, page, flags, ReclaimAt.UNLOCK)
        return _then(Deed.SEE_NO_HOLDER, page, flags, ReclaimAt.CLEAR_BIT)
    if at == ReclaimAt.CLEAR_BIT:
        page, flags = page._replace(paged_out=flags.mark), policy.clear_before_write_out(flags)
        return _then(Deed.BEGIN_WRITE_OUT, page, flags, ReclaimAt.CLEAR_DIRTY)
    if at == ReclaimAt.CLEAR_DIRTY:
        return _then(Deed.CLEAR_DIRTY, page, policy.clear_page_dirty(flags), ReclaimAt.SET_BIT)
    if at == ReclaimAt.SET_BIT:
        return _then(Deed.REQUEST, page, policy.pageout_request(flags), ReclaimAt.WRITEPAGE)
    page = written(policy, page)
    return _then(Deed.START_WRITEBACK, page, page.flags, ReclaimAt.UNLOCK_WRITTEN)


def _after_writepage(policy: Flags, page: Page) -> Outcome[Page]:
    at, flags = page.reclaim, page.flags
    if at == ReclaimAt.REFUSED:
        return _then(Deed.WITHDRAW, page, policy.pageout_refused(flags), ReclaimAt.UNLOCK)
    if at == ReclaimAt.UNLOCK_WRITTEN:
        return _then(Deed.UNLOCK, page, flags._replace(locked=False), ReclaimAt.RETEST_WRITEBACK)
    if at == ReclaimAt.RETEST_WRITEBACK:
        if policy.pageout_must_withdraw(flags):
            return _then(Deed.SEE_NO_WRITEBACK, page, flags, ReclaimAt.WITHDRAW)
        return _then(Deed.LEAVE_REQUEST, page, flags, ReclaimAt.PUT_BACK)
    return _then(Deed.WITHDRAW, page, policy.pageout_withdraw(flags), ReclaimAt.PUT_BACK)
