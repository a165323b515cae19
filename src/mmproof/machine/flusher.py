"""The flusher: which dirty folios of files it writes, and when."""

from typing import Any, final

from mmproof.machine.address_space import BEYOND, AddressSpace
from mmproof.machine.memcg import Memcg
from mmproof.machine.memmap import Folio
from mmproof.machine.timing import NEVER, Timing
from mmproof.machine.writeback import Disk, Writeback
from mmproof.machine.xarray import DIRTY
from mmproof.policies.replacement import Backing, DirtyRatios


@final
class Flusher:
    writeback: Writeback
    now: int
    starts_at: int
    """When it will do the work for which it has been woken."""
    ends_at: int
    """When the writes that are under way will end."""
    _memcg: Memcg
    _policy: Any
    _ratios: DirtyRatios | None
    _delay: int
    _write_time: int
    _leaves: int
    """The dirty pages at which that work is done."""
    _unwritten: int
    """The published count of pages that are dirty or being written."""

    def __init__(
        self, memcg: Memcg, policy: Any, timing: Timing, ratios: DirtyRatios | None
    ) -> None:
        self.writeback = memcg.writeback
        self._memcg, self._policy, self._ratios = memcg, policy, ratios
        self._delay, self._write_time = timing.flusher_delay, timing.write_time
        self.now = self._unwritten = 0
        self.starts_at = self.ends_at = self._leaves = NEVER

    def publish(self) -> None:
        self._unwritten = self.writeback.nr_dirty + self.writeback.nr_writeback

    def wake(self, leaves: int) -> None:
        self._leaves = min(self._leaves, leaves)
        self.starts_at = min(self.starts_at, self.now + self._delay, NEVER - 1)

    def must_throttle(self, file_pages: int) -> bool:
        """balance_dirty_pages(). In a cgroup, only a writer that has to wait wakes the flusher."""
        if self._ratios is None:
            return False
        available: int = file_pages + self._memcg.limit - self._memcg.usage
        background, ceiling = self._policy.dirty_limits(available, self._ratios)
        if self._unwritten <= ceiling:
            return False
        self.wake(background)
        return True

    def run(self) -> None:
        """Do the work for which it was woken: file by file, and a chunk at a time."""
        writeback: Writeback = self.writeback
        space: AddressSpace
        while writeback.nr_dirty > self._leaves:
            before: int = writeback.nr_dirty
            for space in list(writeback.dirty_files):
                if writeback.nr_dirty > self._leaves:
                    self._write_chunk(space)
            if writeback.nr_dirty == before:
                break
        self.starts_at = self._leaves = NEVER

    def _write_chunk(self, space: AddressSpace) -> None:
        """It goes on from where it stopped in that file, and wraps around."""
        most: int = self._policy.writeback_chunk
        start: int = space.writeback_index
        most -= self.write_range(space, start, BEYOND, most)
        self.write_range(space, 0, start, most)
        del self.writeback.dirty_files[space]
        if space.next_with(DIRTY, 0, BEYOND) < BEYOND:
            self.writeback.dirty_files[space] = None

    def write_range(self, space: AddressSpace, start: int, end: int, most: int = BEYOND) -> int:
        """Start the writes of dirty folios until `most` pages are reached. Return how many are."""
        written: int = 0
        for node in space.nodes_in(start, end):
            while written < most and (found := node.next_with(DIRTY, start, end)) < end:
                folio: Folio = space.load(found)
                start = space.writeback_index = folio.index + folio.pages
                if folio.backing is Backing.FILE and not folio.io.skips_write_out:
                    self.writeback.start_write(folio, by_reclaim=False)
                    written += folio.pages
        if written:
            is_slow: bool = self.writeback.disk == Disk.SLOW
            ends_at: int = self.now + self._write_time if is_slow else self.now
            self.ends_at = min(self.ends_at, ends_at)
        return written
