"""A step in words, under the name of its actor, and the flags after it."""

from mmproof.claims.flags.model import PageStep
from mmproof.claims.flags.state import Deed, Did, Life, Page
from mmproof.claims.picture import Picture, Row, bracketed, items
from mmproof.policies.flags.separate import Flags

_ACTORS = {
    "allocate": "readahead",
    "insert": "readahead",
    "readahead_again": "readahead",
    "miss": "reader",
    "read": "reader",
    "fault": "reader",
    "second_read": "second reader",
    "second_reader": "second reader",
    "write": "writer",
    "truncate": "truncation",
    "migrate": "migration",
    "flush": "flusher",
    "flusher_redirties": "flusher",
    "scan": "reclaim",
    "pageout_redirties": "reclaim",
    "wait": "everybody",
}

_WORDS = {
    Deed.ALLOCATE: "allocates the page",
    Deed.MARK: "sets PG_readahead",
    Deed.LEAVE_UNMARKED: "leaves the page unmarked",
    Deed.INSERT: "adds the page to the cache, locked, and starts the read",
    Deed.DISCARD: "finds the index taken, and frees the page",
    Deed.END_READ: "ends the read",
    Deed.PASS_CACHED: "finds the page that it would mark already cached",
    Deed.MISS: "misses the cache, and calls readahead with no page",
    Deed.TEST_NULL_PAGE: "misses the cache; PageWriteback(NULL) crashes the kernel",
    Deed.TAKE: "takes a reference to the page, without the lock",
    Deed.LOCK: "locks the page",
    Deed.FIND_LOCKED: "finds the page locked, and gives up",
    Deed.SEE_BIT: "sees PG_readahead",
    Deed.SEE_NO_BIT: "sees no PG_readahead",
    Deed.SKIP: "tests writeback, and backs off",
    Deed.TRIGGER: "is not stopped by writeback, so will trigger readahead",
    Deed.CONSUME: "clears PG_readahead, and triggers readahead",
    Deed.COPY: "uses the data, and lets go of the page",
    Deed.DIRTY: "locks, dirties and unlocks the page",
    Deed.TRUNCATE: "frees the page",
    Deed.MIGRATE: "copies the page and its flags to another frame",
    Deed.ISOLATE: "takes the page off the inactive list",
    Deed.GO_ON: "tests writeback, and goes on",
    Deed.SEE_DIRTY: "finds the page dirty, and calls pageout",
    Deed.SEE_CLEAN: "takes the page to be clean",
    Deed.SEE_HOLDER: "finds that a reader holds the page, and gives up",
    Deed.SEE_NO_HOLDER: "passes pageout's check that nobody else holds the page",
    Deed.EVICT: "frees the page",
    Deed.BEGIN_WRITE_OUT: "enters clear_page_dirty_for_io",
    Deed.CLEAR_DIRTY: "clears PG_dirty",
    Deed.REQUEST: "sets PG_reclaim",
    Deed.START_WRITEBACK: "calls writepage, which starts writeback",
    Deed.REDIRTY: "calls writepage, which dirties the page again",
    Deed.REFUSE: "calls writepage, which refuses the page",
    Deed.UNLOCK: "unlocks the page",
    Deed.LEAVE_REQUEST: "retests writeback, and leaves PG_reclaim to the completion",
    Deed.SEE_NO_WRITEBACK: "retests writeback, and finds none",
    Deed.WITHDRAW: "withdraws its request",
    Deed.PUT_BACK: "puts the page back on the list",
    Deed.ROTATE: "clears PG_reclaim, and moves the page to the eviction end",
    Deed.LEAVE_IN_PLACE: "clears PG_reclaim, and leaves the page where it is",
    Deed.END_WRITEBACK: "ends writeback",
    Deed.WAIT: "is idle",
}


def narrate(policy: Flags, step: PageStep) -> list[str]:
    (event,) = step.each(Did)
    before, after = step.before.flags, step.after.flags
    line = f"{_ACTORS.get(step.action.name, step.action.name)} {_WORDS[event.deed]}"
    cleared = policy.page_reclaim(before) and not policy.page_reclaim(after)
    if event.deed == Deed.BEGIN_WRITE_OUT and cleared:
        line += ", which clears PG_reclaim"
    if event.deed == Deed.SEE_BIT and not before.mark:
        line += ", but it is no mark"
    if event.bad_page:
        line += "; the allocator reports a bad page"
    return [line]


def draw(policy: Flags, page: Page) -> Picture:
    flags = page.flags
    shown = {
        "free": page.life == Life.FREE,
        "locked": flags.locked,
        "dirty": flags.dirty,
        "writeback": flags.writeback,
        "PG_readahead": policy.page_readahead(flags),
        "PG_reclaim": policy.page_reclaim(flags),
    }
    meant = {
        "mark": flags.mark and shown["PG_readahead"],
        "lost mark": flags.mark and not shown["PG_readahead"],
        "request": flags.request and shown["PG_reclaim"],
        "lost request": flags.request and not shown["PG_reclaim"],
    }
    return [Row("", bracketed([items(_true(shown))]), caption=", ".join(_true(meant)))]


def _true(named: dict[str, bool]) -> list[str]:
    return [name for name, value in named.items() if value]
