"""What all replacement policies are told about a page."""

from enum import IntEnum
from typing import Annotated, NamedTuple

from mmproof.cint import INT_MAX, Range
from mmproof.policies.base import Policy

SWAP_CLUSTER_MAX = 32
"""The pages in one batch of reclaim."""
DEF_PRIORITY = 12
"""The first and lightest pass of reclaim looks at one page in 2^12."""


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


class Replacement(Policy):
    """A policy that chooses which pages to evict."""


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

    def nr_to_reclaim(self, owed: int, cluster: int) -> int:
        """The aim of one attempt, when a request is still owed that many pages."""
        return max(owed // 4, cluster)
