"""What memory asks of the lists behind a replacement policy, and what they may ask of it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import Any, Protocol

from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.tables import PageTables
from mmproof.policies.replacement import Arrival, Backing


class Host(Protocol):
    tables: PageTables
    events: list[Any]
    has_swap: bool
    keeps_events: bool
    """False if nobody will read them, so that they need not be made."""

    def backing(self, page: PageId) -> Backing: ...

    def is_dirty(self, page: PageId) -> bool: ...

    def is_under_writeback(self, page: PageId) -> bool: ...

    def consider(self, batch: Sequence[PageId]) -> Collection[PageId]:
        """Show pages that were taken for eviction, oldest first, before any gets its verdict.

        Those returned are spared. They go back to the young end as they are, in the same order.
        """

    def evict(self, page: PageId) -> bool:
        """Free a page that is off the lists. If it has to be written first, it must go back."""

    def end_pass(self) -> None:
        """Reclaim has finished one priority level."""


class Lists(ABC):
    """Holds every resident page, and applies a replacement policy's decisions to them.

    A subclass is built from the policy, the host and what `freeze` gave, or None when empty.
    """

    @abstractmethod
    def freeze(self) -> Hashable:
        """Equal for lists that will behave alike, so that a state graph stays finite."""

    @abstractmethod
    def __iter__(self) -> Iterator[PageId]:
        """Each page once for each place in which it is."""

    @abstractmethod
    def is_active(self, page: PageId) -> bool: ...

    @abstractmethod
    def add(self, page: PageId, arrival: Arrival) -> None: ...

    @abstractmethod
    def mark_accessed(self, page: PageId) -> None:
        """read() or write() has used the page."""

    @abstractmethod
    def unmapped(self, page: PageId, mapping: int) -> None:
        """A mapping is going away, and its accessed bit for the page is set."""

    @abstractmethod
    def rotate(self, page: PageId) -> None:
        """Writeback that reclaim asked for has ended: make the page the next to go, if inactive."""

    @abstractmethod
    def remove(self, page: PageId) -> None:
        """The page is dropped by truncation or advice, and leaves no shadow."""

    @abstractmethod
    def reclaim(self, wanted: int) -> int:
        """Try to evict that many pages, and return how many were."""

    def add_all(self, pages: Sequence[PageId], arrival: Arrival) -> None:
        """Pages of one file, in order."""
        for page in pages:
            self.add(page, arrival)

    def mark_all_accessed(self, pages: Sequence[PageId]) -> None:
        for page in pages:
            self.mark_accessed(page)

    def touched(self, mapping: int, offset: int) -> None:
        """The processor has gone through a mapping's tables to a page, and set its bit."""
        return

    def settle(self) -> None:
        """An operation has ended, and enough time passes for whatever was put off."""
        return
