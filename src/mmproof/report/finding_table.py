"""The words of docs/findings.md. Versions and traces come from the claims and their files."""

from typing import NamedTuple


class Entry(NamedTuple):
    what: str
    claims: tuple[str, ...]
    upstream: str = "not searched"
    evidence: str = ""
    """Where no trace in checks/traces/live/ shows it: what does, or why nothing can."""


def _readahead(*names: str) -> tuple[str, ...]:
    return tuple(f"readahead.{name}" for name in names)


_NO_REPORT = "no report found"
_NO_REPORT_OR_MAIL = "no report found, nor in an incomplete archive of kernel mail to October 2026"
_ONE_FUNCTION = "not tried: it is about one function"

COSTLY = (
    Entry(
        "Read-around does not stop: fault-around cancels each miss, so random faults go on reading "
        "a whole window each",
        _readahead("read-around-stops", "missing-touch-counts-as-miss"),
        'patch: "mm/filemap: count only the faulting address as a mmap hit", April 2026',
    ),
    Entry(
        "A [gap scan](patches.md) that begins inside a large folio reports the gap late. Pages "
        "are skipped, and interleaved streams wait for them",
        _readahead("gap-scan-finds-first-gap"),
        _NO_REPORT_OR_MAIL,
    ),
    Entry(
        "That late gap can seem too far away, so that readahead is cancelled",
        _readahead("handover-keeps-readahead"),
        _NO_REPORT_OR_MAIL,
    ),
    Entry(
        "The backward scan counts a large folio as one page, so that a stream looks random",
        _readahead("trail-is-noticed"),
        _NO_REPORT_OR_MAIL,
    ),
    Entry(
        "A scan of a mapping advised SEQUENTIAL that starts past page 0 waits for every window",
        _readahead("any-scan-never-stalls"),
        _NO_REPORT,
    ),
    Entry(
        "Under MGLRU, a stream that touches a mapping once flushes code and pages that are read "
        "often, in every round",
        ("replacement.working-set-survives-mapped-stream",),
        _NO_REPORT,
        "confirmed on 6.12, for code: in 1,024 pages of memory, each round evicts all 256 "
        "pages of it; two lists evict none",
    ),
    Entry(
        "Under MGLRU, a set that is read once a round misses every page, though it would fit if "
        "an idle set left",
        ("replacement.new-working-set-takes-over",),
        _NO_REPORT,
        "confirmed on 6.12: in 1,024 pages of memory, all 768 miss in each of 8 rounds; "
        "under two lists none misses after the third",
    ),
    Entry(
        "MGLRU does not favour executable pages: of two pages used alike, it evicts the older",
        ("replacement.code-outlives-plain-page",),
        'patch: "mm: mglru: promote mapped executable folios after first usage", July 2026',
        "confirmed on 6.12: reclaim takes all 256 pages of code and leaves the plain ones; two "
        "lists keep the code",
    ),
    Entry(
        "When large folios meet a cached page, the fallback reads past the window's end: 59 pages "
        "at a ceiling of 32",
        _readahead("io-stays-in-window", "bounded-by-ceiling"),
        "fixed by 6.18",
    ),
    Entry(
        "That fallback sets a second mark, which starts a window of its own",
        _readahead("window-marks-at-most-one-folio"),
        "fixed by 6.18",
    ),
    Entry(
        "A scan whose windows are not aligned stays in small folios",
        _readahead("folios-stay-large"),
        "fixed by 6.18",
    ),
    Entry(
        "A miss at the mark's position advances the window, and the missed page is read alone",
        _readahead("miss-reads-missed-page"),
        "fixed by 6.12",
    ),
    Entry(
        "A read's own first page makes its second look sequential, so a random read is read "
        "ahead of",
        _readahead("cached-page-makes-no-stream", "request-is-not-its-own-history"),
        "fixed by 6.12",
    ),
    Entry(
        "A new reader that meets a mark starts I/O, though a whole window ahead of it is cached",
        _readahead("cached-stretch-costs-no-io"),
        "fixed by 6.12",
    ),
)

MINOR = (
    Entry(
        "Reclaim that activates every anonymous page gives up, with swap free: its counts are "
        "stale, so it does not see that the inactive list is empty",
        ("replacement.reclaim-frees-a-page",),
        evidence="seen on 6.12.122, in `tests/recordings/guest/6.12-swap.jsonl`",
    ),
    Entry(
        "A shadow holds 40 bits of the clock, so a page that returns after 2^40 evictions can "
        "pass for a recent one",
        ("twolist.refault-distance-counts-ticks", "twolist.refault-activates-what-would-fit"),
        "intended",
        "not tried: it takes 2^40 evictions",
    ),
    Entry(
        "A mark from before the advice RANDOM still starts readahead",
        _readahead("random-advice-stops-readahead"),
        _NO_REPORT,
    ),
    Entry(
        "The end of the file moves a mark back, even onto the page that a fault has just read. It "
        "then starts a window out of order",
        _readahead(
            "mark-fires-once", "windows-never-overlap", "windows-adjoin", "windows-monotone"
        ),
        'patch: "mm/readahead: no PG_readahead on EOF", May 2026',
    ),
    Entry(
        "A window gets no mark if the page at the mark's position is already cached",
        _readahead("window-has-one-mark"),
    ),
    Entry(
        "A stream that misses an evicted page starts again with a small window",
        _readahead("windows-monotone-under-eviction"),
    ),
    Entry(
        "Recovery from a stray mark can shrink an interleaved stream's window",
        _readahead("windows-monotone-interleaved"),
    ),
    Entry(
        "A window that a large read has grown keeps its size, above the ceiling of later calls",
        _readahead("bounded-by-own-ceiling"),
    ),
    Entry(
        "A mark on page 0 matches a new descriptor's empty window, and starts a window of 0 pages",
        _readahead("windows-well-formed"),
    ),
    Entry(
        "At a maximum of 1 page, a stream waits for its pages", _readahead("stream-keeps-pipeline")
    ),
    Entry(
        "At a maximum of 1 page, a stream's windows skip a page",
        _readahead("windows-adjoin-in-file"),
        evidence="not visible: that page is read alone, just as a window of 1 page would read it",
    ),
    Entry(
        "At a maximum near 2^32 pages, a recovered window's size can wrap to 0",
        _readahead("windows-well-formed-at-any-max"),
        evidence="not tried: `queue/read_ahead_kb` refuses such a value on 6.1 and 6.12",
    ),
    Entry(
        "In a mapping advised SEQUENTIAL a hit lowers `mmap_miss`, and a miss does not raise it",
        _readahead("miss-counter-is-symmetric"),
        _NO_REPORT,
        "confirmed on 6.12: three such misses put off the end of read-around by 12 faults",
    ),
    Entry(
        "An idle page that was once in use can outlast, for ever, a stream that is read once",
        ("replacement.stream-evicts-unused-page", "twolist.any-pressure-evicts-unused-page"),
        evidence="on 6.12, most or all of 128 outlast 8 times memory under both LRUs; no run can "
        "confirm that they stay for ever",
    ),
    Entry(
        "A few idle pages of shared memory outlast a stream of file pages twice the size of "
        "memory, though there is swap",
        ("replacement.no-list-is-starved",),
        evidence="not tried: the guest has no swap",
    ),
    Entry(
        "A page that reclaim has written may outlast pages that it has not",
        ("replacement.written-page-goes-next",),
        evidence="not tried: the recorder makes no writes",
    ),
    Entry(
        "Even the lightest pass of reclaim may stop early, so the lists age unevenly",
        ("twolist.lightest-pass-runs-to-its-end",),
        evidence=_ONE_FUNCTION,
    ),
    Entry(
        "A refault restores `workingset` for a page with one access fewer than the tiers can tell",
        ("mglru.stalls-restore-workingset",),
        evidence=_ONE_FUNCTION,
    ),
)

INTENDED = (
    Entry(
        "A large read gets a window above `read_ahead_kb`", _readahead("bounded-by-max"), "intended"
    ),
    Entry(
        "The trim for alignment makes a window smaller than the last",
        _readahead("windows-never-shrink"),
        "intended",
    ),
    Entry(
        "WILLNEED is cut short without an error", _readahead("forced-reads-its-range"), "intended"
    ),
)

_SLAB_IN_C = "not tried; the model of 6.12 matches the compiled C"
SLAB = (
    Entry(
        "A cache of fewer than 64 objects is never scanned: its debt is capped at twice its size, "
        "which is less than a batch",
        ("slab.small-cache-is-scanned",),
        "fixed by 6.12",
        "not tried: it needs a kernel of 2011",
    ),
    Entry(
        "A call's share is rounded down and the rest is lost, so scans of 32 pages in 4 GiB never "
        "reach a cache of 10,000 objects in 2011, or of 4,095 in 6.12",
        ("slab.light-pressure-counts",),
        evidence=_SLAB_IN_C,
    ),
    Entry(
        "A pass that stops early is charged in full: after 32 pages in 4 GiB, a cache is charged "
        "16 times the pages' share",
        ("slab.scan-is-in-proportion",),
        evidence=_SLAB_IN_C,
    ),
    Entry(
        "A call pays only `nr_deferred >> priority` of a capped debt, so priority 12 alone never "
        "scans a steady cache of fewer than 131,072 objects",
        ("slab.large-debt-is-paid",),
        evidence=_SLAB_IN_C,
    ),
    Entry(
        "The debt is capped only after the scan, so a light call can empty a cache that was once "
        "far larger",
        ("slab.light-call-spares-half",),
        evidence=_SLAB_IN_C,
    ),
    Entry(
        "The sums of 2011 no longer hold: the share goes by priority, the scan and the debt have a "
        "cap each, and less than a batch may be scanned",
        ("slab.work-is-conserved", "slab.work-follows-real-objects", "slab.work-comes-in-batches"),
        "intended",
        _SLAB_IN_C,
    ),
)

SECTIONS = {"Costly": COSTLY, "Minor": MINOR, "Intended": INTENDED, "Slab": SLAB}
