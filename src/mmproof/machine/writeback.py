"""Dirty folios and their writes. Each kernel function is one step, by the flags policy's rules."""

from enum import IntEnum
from functools import lru_cache
from typing import Any

from mmproof.machine.address_space import AddressSpace
from mmproof.machine.events import Rotated, WriteEnded, WriteStarted
from mmproof.machine.memmap import Folio, IoFlags
from mmproof.machine.xarray import DIRTY, READAHEAD
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.separate import Flags
from mmproof.policies.replacement import Backing

_FILE = Backing.FILE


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
        if folio.pages == 1:
            folio.node.put(READAHEAD, folio.index, flags.shows_mark)
        elif flags.shows_mark:
            folio.space.set_range(READAHEAD, folio.index, folio.index + folio.pages)
        else:
            folio.space.clear_range(READAHEAD, folio.index, folio.index + folio.pages)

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
    swap: Disk
    events: list[Any] | None
    nr_dirty: int
    """Pages of files, counted by the folio."""
    nr_writeback: int
    dirty_files: dict[AddressSpace, None]
    """In the order in which the flusher takes them."""
    under_way: dict[Folio, None]
    """In the order in which the writes started."""

    def __init__(self, policy: Flags, disk: Disk, swap: Disk, events: list[Any] | None) -> None:
        self.table = io_table(policy)
        self.policy = policy
        self.disk, self.swap = disk, swap
        self.events = events
        self.nr_dirty = self.nr_writeback = 0
        self.dirty_files, self.under_way = {}, {}

    def _disk_of(self, folio: Folio) -> Disk:
        return self.disk if folio.backing is _FILE else self.swap

    def count(self, folio: Folio, sign: int) -> None:
        """Add the folio to the counts as its flags are now, or with -1 take it out."""
        if folio.io.dirty and folio.backing is _FILE:
            self.nr_dirty += sign * folio.pages
            self.dirty_files[folio.space] = None
        if folio.io.writeback:
            self.nr_writeback += sign * folio.pages
            if sign > 0:
                self.under_way[folio] = None
            else:
                del self.under_way[folio]

    def set_dirty(self, folio: Folio, start: int = -1, end: int = -1) -> None:
        """Those of its pages have been written to, or by default its first."""
        if start < 0:
            start, end = folio.index, folio.index + 1
        if self._disk_of(folio) == Disk.WRITE_THROUGH:
            folio.space.pages_written += end - start
            return
        folio.unsaved = True
        folio.space.set_range(DIRTY, start, end)
        self.count(folio, -1)
        self.table.apply(folio, self.policy.set_page_dirty)
        self.count(folio, 1)

    def pageout(self, folio: Folio) -> bool:
        """Write an isolated folio. Return whether the write has ended, so that it can be freed."""
        self.start_write(folio, by_reclaim=True)
        if self._disk_of(folio) != Disk.SLOW:
            self.end_write(folio, is_active=False)
        return self._disk_of(folio) == Disk.SYNCHRONOUS

    def start_write(self, folio: Folio, by_reclaim: bool) -> None:
        space: AddressSpace = folio.space
        space.pages_written += space.clear_range(DIRTY, folio.index, folio.index + folio.pages)
        self.count(folio, -1)
        self.table.apply(folio, self.policy.clear_before_write_out)
        self.table.apply(folio, self.policy.clear_page_dirty)
        if by_reclaim:
            self.table.apply(folio, self.policy.pageout_request)
        self.table.apply(folio, self.policy.set_page_writeback)
        self.count(folio, 1)
        if self.events is not None:
            self.events.append(WriteStarted(folio.page(), by_reclaim))

    def end_write(self, folio: Folio, is_active: bool) -> bool:
        """Whether the folio is to move to the eviction end."""
        was, is_listed = folio.io.value, folio.home is not None
        tested, rotates = self.policy.test_clear_page_reclaim(
            was._replace(active=is_active, lru=is_listed)
        )
        ended = self.policy.clear_page_writeback(tested._replace(active=was.active, lru=was.lru))
        self.count(folio, -1)
        self.table.set(folio, self.table.intern(ended))
        self.count(folio, 1)
        folio.unsaved = folio.unsaved and was.dirty
        if self.events is not None:
            self.events.append(WriteEnded(folio.page(), isolated=not is_listed))
            if rotates:
                self.events.append(Rotated(folio.page(), was.request))
        return rotates
