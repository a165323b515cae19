"""What all replacement policies are told about a page."""

from enum import IntEnum
from typing import Annotated, ClassVar, NamedTuple

from typing_extensions import override

from mmproof.cint import INT_MAX, Range
from mmproof.policies.base import Policy

SWAP_CLUSTER_MAX = 32
"""The pages in one batch of reclaim."""
DEF_PRIORITY = 12
"""The first and lightest pass of reclaim looks at one page in 2^12."""

MAX_RECLAIM_RETRIES = 16
FOLIO_BATCH = 31
MEMCG_CHARGE_BATCH = 64
SHRINK_BATCH = 128


class Backing(IntEnum):
    """Where a page goes when it is evicted."""

    FILE = 0
    ANONYMOUS = 1
    SHARED_MEMORY = 2
    """tmpfs, or a shared anonymous mapping: backed by swap, but not anonymous."""


def is_anonymous(backing: Backing) -> bool:
    return backing == Backing.ANONYMOUS


def is_swap_backed(backing: Backing) -> bool:
    return backing != Backing.FILE


class Advice(IntEnum):
    """What madvise() has said of a mapping."""

    NORMAL = 0
    SEQUENTIAL = 1
    RANDOM = 2


class Arrival(IntEnum):
    """What brings a page into memory."""

    READ = 0
    """read(), write(), or readahead on their behalf."""
    FAULT = 1
    SEQUENTIAL_FAULT = 2
    """A fault in a mapping that is advised sequential."""
    RANDOM_FAULT = 3


class References(NamedTuple):
    """What a walk of a page's mappings finds."""

    accessed: Annotated[int, Range(0, INT_MAX)]
    """How many of them had the accessed bit set."""
    executable: bool
    """Whether one of those is executable."""


NO_REFERENCES = References(0, False)


class Effort(NamedTuple):
    """How far one call for reclaim has got."""

    attempts: int
    failures: int
    """As `no_progress_loops` counts them."""
    pages: int
    """On the lists now."""
    shortest: int
    """The length, at the start, of the shortest list that had a page."""
    cluster: int


class DirtyRatios(NamedTuple):
    """vm.dirty_background_ratio and vm.dirty_ratio."""

    background: int = 10
    limit: int = 20


class Rerun(IntEnum):
    """Whether an attempt goes through its passes once more."""

    NONE = 0
    PLAIN = 1
    FORCED = 2
    """This time no list is spared."""


class Replacement(Policy):
    """A policy that chooses which pages to evict. What it says here is as it was in 2009."""

    first_priority: ClassVar[int] = DEF_PRIORITY
    folio_batch: ClassVar[int] = 1
    """How many pages wait in a queue before they join a list, or are activated."""
    charge_batch: ClassVar[int] = 1
    """How many pages a cgroup is charged at a time, while it has room for them."""
    rotates_active_pages: ClassVar[bool] = False
    """Whether the end of a write brings a page with PG_reclaim back from an active list."""
    writeback_chunk: ClassVar[int] = 1024
    """The pages that the flusher writes of one file before it looks at the counts again."""

    # What counts as a use.

    def read_is_access(self, same_page: bool) -> bool:
        """Whether read() marks a page. `same_page` is the one in which the last read ended."""
        return not same_page

    def write_is_access(self) -> bool:
        return True

    def write_is_refault(self) -> bool:
        """Whether a write to an evicted page heeds its shadow."""
        return True

    def fault_arrival(self, advice: Advice) -> Arrival:
        if advice == Advice.NORMAL:
            return Arrival.FAULT
        return Arrival.SEQUENTIAL_FAULT if advice == Advice.SEQUENTIAL else Arrival.RANDOM_FAULT

    def advice_under_noreuse(self, advice: Advice) -> Advice:
        """What a mapping's advice counts as here, while its open file has FMODE_NOREUSE."""
        return advice

    # Dirty pages.

    def dirty_limits(self, available: int, ratios: DirtyRatios) -> tuple[int, int]:
        """The dirty pages at which the flusher stops, and those beyond which a writer waits.

        `available` is the file pages plus the free ones.
        """
        background = available * ratios.background // 100
        return background, (background + available * ratios.limit // 100) // 2

    def leaves_to_flusher(self, backing: Backing, dirty: bool, writeback: bool) -> bool:
        """Whether a page that cannot go yet gets PG_reclaim and is activated, and not written."""
        return False

    def wakes_flusher(self, unqueued_dirty: int, taken: int) -> bool:
        """Of the pages that reclaim took, that many were dirty with no write under way."""
        return False

    # How long reclaim goes on.

    def gives_up_readahead(self, attempts: int) -> bool:
        """Whether a window is cut short, once that many attempts have not made room."""
        return False

    def shadow_nodes_to_free(self, nodes: int, pages: int) -> int:
        """A cgroup may keep a node of shadows for each 8 of its pages.

        The shrinker takes half of the excess, in whole batches.
        """
        return max(nodes - pages // 8, 0) // 2 // SHRINK_BATCH * SHRINK_BATCH

    def nr_to_reclaim(self, owed: int, cluster: int) -> int:
        """The aim of one attempt, when a request is still owed that many pages."""
        return cluster

    def nr_to_reclaim_at_limit(self, cluster: int) -> int:
        """The aim of one attempt, when memory is full and one more page is wanted."""
        return cluster

    def rerun(self, freed: int, runs: int, has_skipped: bool) -> Rerun:
        """Asked after each run of an attempt's passes."""
        return Rerun.NONE

    def no_progress_loops(self, failures: int, freed: int) -> int:
        """The count of failures, after an attempt that freed that many pages."""
        return 0 if freed else failures + 1

    def should_reclaim_retry(self, effort: Effort) -> bool:
        """Asked before each attempt. The allocator of 2009 had no limit; this is the later one.

        A list of one page needs as many attempts to save up a batch as a batch has pages.
        """
        patience = MAX_RECLAIM_RETRIES + 3 * (effort.cluster // effort.shortest)
        return effort.pages > 0 and effort.failures <= patience


class FolioRef(IntEnum):
    """`enum folio_references`: what becomes of a page that was taken for eviction."""

    RECLAIM = 0
    RECLAIM_CLEAN = 1
    """Evicted, unless it would have to be written first."""
    KEEP = 2
    ACTIVATE = 3
    """A page that is kept or activated also becomes referenced."""


class Vmscan(Replacement):
    """What the two replacement policies of Linux 6.12 decide alike."""

    first_priority = DEF_PRIORITY
    folio_batch = FOLIO_BATCH
    charge_batch = MEMCG_CHARGE_BATCH
    rotates_active_pages = True

    @override
    def write_is_access(self) -> bool:
        return False

    @override
    def write_is_refault(self) -> bool:
        return False

    @override
    def leaves_to_flusher(self, backing: Backing, dirty: bool, writeback: bool) -> bool:
        """A cgroup's reclaim writes to swap, but never to a file."""
        return writeback or (dirty and not is_swap_backed(backing))

    @override
    def wakes_flusher(self, unqueued_dirty: int, taken: int) -> bool:
        return unqueued_dirty == taken

    @override
    def gives_up_readahead(self, attempts: int) -> bool:
        """__GFP_NORETRY: one attempt, and another after the charges in stock are given back."""
        return attempts >= 2

    @override
    def fault_arrival(self, advice: Advice) -> Arrival:
        """A fault in a mapping advised RANDOM is now no more telling than a sequential one."""
        return Arrival.FAULT if self.vma_has_recency(advice) else Arrival.SEQUENTIAL_FAULT

    @override
    def advice_under_noreuse(self, advice: Advice) -> Advice:
        """The mapping has no recency, as if it were sequential."""
        return Advice.SEQUENTIAL

    def vma_has_recency(self, advice: Advice) -> bool:
        """Whether an accessed bit in such a mapping counts as a reference."""
        return advice == Advice.NORMAL

    def folio_check_references(
        self, backing: Backing, referenced: bool, references: References
    ) -> FolioRef:
        """Only an accessed bit saves a page. `referenced` is its flag."""
        is_file = not is_swap_backed(backing)
        if references.accessed == 0:
            return FolioRef.RECLAIM_CLEAN if referenced and is_file else FolioRef.RECLAIM
        if referenced or references.accessed > 1:
            return FolioRef.ACTIVATE
        return FolioRef.ACTIVATE if self.activates_at_once(backing, references) else FolioRef.KEEP

    def activates_at_once(self, backing: Backing, references: References) -> bool:
        """Whether a single use is enough."""
        return references.executable and not is_swap_backed(backing)

    @override
    def nr_to_reclaim(self, owed: int, cluster: int) -> int:
        """A quarter of what memory.reclaim is still owed, so that it overshoots by little."""
        return max(owed // 4, cluster)

    @override
    def nr_to_reclaim_at_limit(self, cluster: int) -> int:
        return cluster

    @override
    def rerun(self, freed: int, runs: int, has_skipped: bool) -> Rerun:
        """The second run is the kernel's full walk of the groups."""
        if freed == 0 and runs == 1:
            return Rerun.PLAIN
        return Rerun.FORCED if freed == 0 and runs == 2 and has_skipped else Rerun.NONE

    @override
    def no_progress_loops(self, failures: int, freed: int) -> int:
        """Progress does not start the count again."""
        return failures if freed else failures + 1

    @override
    def should_reclaim_retry(self, effort: Effort) -> bool:
        return effort.failures <= MAX_RECLAIM_RETRIES
