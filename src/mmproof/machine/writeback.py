"""Dirty folios and their writes. Each kernel function is one step, by the flags policy's rules."""

from enum import IntEnum
from functools import lru_cache
from typing import Any

from mmproof.machine.events import Rotated, WriteEnded, WriteStarted
from mmproof.machine.memmap import Folio, IoFlags
from mmproof.machine.xarray import READAHEAD
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.separate import Flags


class Disk(IntEnum):
    """When a write ends."""

    WRITE_THROUGH = 0
    """Before write() returns, so that no page is ever dirty."""
    SYNCHRONOUS = 1
    """Within pageout(), after which reclaim frees the page."""
    FAST = 2
    """After pageout(), but before reclaim has put the page back."""
    SLOW = 3
    """When it is told to."""


class IoTable:
    """The values that one policy's flags have taken."""

    policy: Flags
    new: IoFlags
    """Of a page that has just been read."""
    frees_held: bool
    frees_unheld: bool
    _known: dict[PageFlags, IoFlags]

    def __init__(self, policy: Flags) -> None:
        self.policy = policy
        self._known = {}
        added = policy.add_to_page_cache_lru(policy.prep_new_page(PageFlags()))
        self.new = self.intern(policy.end_page_read(added))
        self.frees_held = policy.is_page_cache_freeable(True)
        self.frees_unheld = policy.is_page_cache_freeable(False)

    def intern(self, value: PageFlags) -> IoFlags:
        if value not in self._known:
            self._known[value] = IoFlags(self.policy, value)
        return self._known[value]

    def set(self, folio: Folio, flags: IoFlags) -> None:
        """The read path looks only at the slot's mark, so that follows the flags."""
        folio.io = flags
        folio.node.put(READAHEAD, folio.index, flags.shows_mark)

    def apply(self, folio: Folio, step: Any) -> None:
        """Take one of the policy's steps, given as its bound method."""
        after: IoFlags | None = folio.io.after.get(step)
        if after is None:
            after = folio.io.after[step] = self.intern(step(folio.io.value))
        self.set(folio, after)


io_table = lru_cache(maxsize=16)(IoTable)


class Writeback:
    table: IoTable
    policy: Flags
    disk: Disk
    events: list[Any] | None

    def __init__(self, policy: Flags, disk: Disk, events: list[Any] | None) -> None:
        self.table = io_table(policy)
        self.policy = policy
        self.disk = disk
        self.events = events

    def set_dirty(self, folio: Folio) -> None:
        if self.disk != Disk.WRITE_THROUGH:
            folio.unsaved = True
            self.table.apply(folio, self.policy.set_page_dirty)

    def pageout(self, folio: Folio, is_held: bool) -> bool:
        """Whether an isolated folio can be freed now. One that is dirty is written first."""
        is_freeable: bool = self.table.frees_held if is_held else self.table.frees_unheld
        if folio.io.skips_write_out or not is_freeable:
            return False
        if not folio.io.needs_pageout:
            return True
        folio.space.unmap(folio.index)
        self.start_write(folio, by_reclaim=True)
        if self.disk != Disk.SLOW:
            self.end_write(folio, is_active=False)
        return self.disk == Disk.SYNCHRONOUS

    def start_write(self, folio: Folio, by_reclaim: bool) -> None:
        self.table.apply(folio, self.policy.clear_before_write_out)
        self.table.apply(folio, self.policy.clear_page_dirty)
        if by_reclaim:
            self.table.apply(folio, self.policy.pageout_request)
        self.table.apply(folio, self.policy.set_page_writeback)
        if self.events is not None:
            self.events.append(WriteStarted(folio.page(), by_reclaim))

    def end_write(self, folio: Folio, is_active: bool) -> bool:
        """Whether the folio is to move to the eviction end."""
        was, is_listed = folio.io.value, folio.home is not None
        tested, rotates = self.policy.test_clear_page_reclaim(
            was._replace(active=is_active, lru=is_listed)
        )
        ended = self.policy.clear_page_writeback(tested._replace(active=was.active, lru=was.lru))
        self.table.set(folio, self.table.intern(ended))
        folio.unsaved = folio.unsaved and was.dirty
        if self.events is not None:
            self.events.append(WriteEnded(folio.page(), isolated=not is_listed))
            if rotates:
                self.events.append(Rotated(folio.page(), was.request))
        return rotates
