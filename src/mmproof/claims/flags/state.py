"""One page, where each actor stands in its code, and the facts that only the claims know."""

from enum import IntEnum, auto
from typing import NamedTuple

from mmproof.claims.model import Outcome
from mmproof.policies.flags.page import PageFlags


class Life(IntEnum):
    FREE = auto()
    ALLOCATED = auto()
    PREPARED = auto()
    READING = auto()
    UPTODATE = auto()


class ReaderAt(IntEnum):
    """The step that a reader takes next. `FlusherAt` and `ReclaimAt` are alike."""

    IDLE = auto()
    TEST_BIT = auto()
    TEST_WRITEBACK = auto()
    CLEAR_BIT = auto()
    COPY = auto()
    COPY_AFTER_SKIP = auto()


class FlusherAt(IntEnum):
    IDLE = auto()
    TEST_WRITEBACK = auto()
    CLEAR_BIT = auto()
    CLEAR_DIRTY = auto()
    WRITEPAGE = auto()
    UNLOCK = auto()


class ReclaimAt(IntEnum):
    """In order: the lock is held from `TEST_WRITEBACK` to `UNLOCK_WRITTEN`."""

    IDLE = auto()
    TRY_LOCK = auto()
    TEST_WRITEBACK = auto()
    TEST_DIRTY = auto()
    FREE = auto()
    UNLOCK = auto()
    TEST_HOLDERS = auto()
    CLEAR_BIT = auto()
    CLEAR_DIRTY = auto()
    SET_BIT = auto()
    WRITEPAGE = auto()
    REFUSED = auto()
    UNLOCK_WRITTEN = auto()
    RETEST_WRITEBACK = auto()
    WITHDRAW = auto()
    PUT_BACK = auto()


class Write(IntEnum):
    """The write to disk. It is `ENDING` between the two steps of its completion."""

    NONE = auto()
    IN_FLIGHT = auto()
    ENDING = auto()


class Saw(IntEnum):
    """What the bit was when a reader found it set."""

    NOTHING = auto()
    MARK = auto()
    PAGEOUT = auto()
    """No mark; pageout was under way, and writeback was off."""
    WRITEBACK = auto()
    """No mark; writeback was on."""
    ENDED_WRITEBACK = auto()
    """The same, and that writeback has ended since."""
    STRAY_BIT = auto()
    """None of these."""


class Reader(NamedTuple):
    at: ReaderAt = ReaderAt.IDLE
    faulting: bool = False
    saw: Saw = Saw.NOTHING


class Page(NamedTuple):
    flags: PageFlags = PageFlags()
    life: Life = Life.FREE
    readers: tuple[Reader, Reader] = (Reader(), Reader())
    flusher: FlusherAt = FlusherAt.IDLE
    reclaim: ReclaimAt = ReclaimAt.IDLE
    write: Write = Write.NONE
    unsaved: bool = False
    """The page has data that no write to disk has taken."""
    flushed: bool = False
    """A flusher has begun to write the page while it had a mark."""
    paged_out: bool = False
    """Pageout has begun to write the page while it had a mark."""
    raced: bool = False
    """A reader passed its writeback test between pageout's holder check and its writepage."""


class Deed(IntEnum):
    """What a step did."""

    ALLOCATE = auto()
    MARK = auto()
    LEAVE_UNMARKED = auto()
    INSERT = auto()
    DISCARD = auto()
    END_READ = auto()
    PASS_CACHED = auto()
    MISS = auto()
    TEST_NULL_PAGE = auto()
    TAKE = auto()
    LOCK = auto()
    FIND_LOCKED = auto()
    SEE_BIT = auto()
    SEE_NO_BIT = auto()
    SKIP = auto()
    TRIGGER = auto()
    CONSUME = auto()
    COPY = auto()
    DIRTY = auto()
    TRUNCATE = auto()
    MIGRATE = auto()
    ISOLATE = auto()
    GO_ON = auto()
    SEE_DIRTY = auto()
    SEE_CLEAN = auto()
    SEE_HOLDER = auto()
    SEE_NO_HOLDER = auto()
    EVICT = auto()
    BEGIN_WRITE_OUT = auto()
    CLEAR_DIRTY = auto()
    REQUEST = auto()
    START_WRITEBACK = auto()
    REDIRTY = auto()
    REFUSE = auto()
    UNLOCK = auto()
    LEAVE_REQUEST = auto()
    SEE_NO_WRITEBACK = auto()
    WITHDRAW = auto()
    PUT_BACK = auto()
    ROTATE = auto()
    LEAVE_IN_PLACE = auto()
    END_WRITEBACK = auto()
    WAIT = auto()


class Did(NamedTuple):
    """The one event of each step."""

    deed: Deed
    bad_page: bool = False
    """The step freed the page, and the allocator's check tripped."""


def done(deed: Deed, page: Page) -> Outcome[Page]:
    return Outcome(page, (Did(deed),))


def is_cached(page: Page) -> bool:
    return page.life >= Life.READING


def is_held(page: Page) -> bool:
    """Whether a reader has a reference. A flusher has one only while it has the lock."""
    return any(reader.at != ReaderAt.IDLE for reader in page.readers)


def is_preparing_pageout(page: Page) -> bool:
    """Pageout is past its holder check, and has not yet called writepage."""
    return ReclaimAt.CLEAR_BIT <= page.reclaim <= ReclaimAt.WRITEPAGE


def is_in_pageout(page: Page) -> bool:
    return ReclaimAt.CLEAR_BIT <= page.reclaim <= ReclaimAt.WITHDRAW


def is_running(page: Page) -> bool:
    """Whether any actor has begun something that it has not finished."""
    arriving = Life.FREE < page.life < Life.UPTODATE
    writing = page.flusher != FlusherAt.IDLE or page.write != Write.NONE
    return arriving or writing or page.reclaim != ReclaimAt.IDLE or is_held(page)
