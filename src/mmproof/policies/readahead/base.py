"""What all versions of readahead share: the batch reader, forced readahead and the size rules."""

from typing import ClassVar, Generic, TypeVar

from mmproof.cint import roundup_pow_of_two, u64
from mmproof.policies.base import Policy
from mmproof.policies.readahead.interface import (
    DONE,
    Batch,
    Cache,
    Caller,
    Pattern,
    Reason,
    Request,
    Window,
)

PIPE_BUFFERS = 16
FORCED_CHUNK_PAGES = 2 * 1024 * 1024 // 4096

State = TypeVar("State")


class Readahead(Policy, Generic[State]):
    """A readahead algorithm with its callers. `State` is its `struct file_ra_state`.

    The kernel's loops over a request are turned inside out: each caller handles one page and
    returns what remains. A step then has no loop, and induction covers requests of any length.
    """

    has_large_folios: ClassVar[bool] = False
    """Whether the model of this version has rules for them."""

    heeds_advice: ClassVar[bool] = False
    """Whether it has rules for fadvise, for faults under any advice, and for the I/O limit."""

    nowait_reads_ahead: ClassVar[bool] = False
    """Whether a read with RWF_NOWAIT starts readahead before it gives up on a missing page."""

    read_batch: ClassVar[int] = 1
    """How many cached pages read() gets before it marks them accessed."""
    retired = ("sane_maximum",)
    sane_maximum: ClassVar[int] = 2**62
    """Kept for the files that read it. The claims have their own."""

    def longest_request(self, caller: Caller) -> int:
        """The pages past which a call is cut short. A check heeds only a limit that is raised."""
        return PIPE_BUFFERS if caller == Caller.SPLICE else 2**63

    def goes_page_by_page(self, caller: Caller) -> bool:
        """Whether a call may take more than one step."""
        return True

    def file_ra_state_init(self, ra_pages: int) -> State:
        """The state of a newly opened file whose windows may have `ra_pages` pages."""
        raise NotImplementedError

    def window(self, ra: State) -> Window:
        raise NotImplementedError

    def do_generic_mapping_read(
        self, cache: Cache, ra: State, request: Request
    ) -> tuple[State, Request]:
        """One page of read()."""
        raise NotImplementedError

    def filemap_fault(self, cache: Cache, ra: State, page: int) -> State:
        """A fault in a mapping that is advised sequential."""
        raise NotImplementedError

    def generic_file_splice_read(
        self, cache: Cache, ra: State, request: Request
    ) -> tuple[State, Request]:
        """One page of one pass of splice()."""
        raise NotImplementedError

    def ext3_readdir(self, cache: Cache, ra: State, page: int) -> State:
        """One block of an ext3 or ext4 directory. `cache` is that of the block device."""
        raise NotImplementedError

    def generic_fadvise(self, ra: State, pattern: Pattern, device_pages: int) -> State:
        """Only for a version that `heeds_advice`."""
        raise NotImplementedError

    def visit(self, cache: Cache, ra: State, request: Request) -> tuple[State, Request]:
        """Serve the next page of a request, which must lie inside the file."""
        if request.caller == Caller.READ:
            return self.do_generic_mapping_read(cache, ra, request)
        if request.caller == Caller.FAULT:
            return self.filemap_fault(cache, ra, request.page), DONE
        if request.caller == Caller.DIRECTORY:
            return self.ext3_readdir(cache, ra, request.page), DONE
        if request.caller == Caller.FORCED:
            return ra, self.force_page_cache_readahead(cache, request)
        return self.generic_file_splice_read(cache, ra, request)

    def get_init_ra_size(self, size: int, maximum: int) -> int:
        """The first window for a request: four times a small one, twice a medium one."""
        rounded = roundup_pow_of_two(size)
        if rounded <= maximum // 32:
            return u64(rounded * 4)
        if rounded <= maximum // 4:
            return u64(rounded * 2)
        return maximum

    def get_next_ra_size(self, current: int, maximum: int) -> int:
        """Quadruple a small window and double a larger one, up to the maximum."""
        factor = 4 if current < maximum // 16 else 2
        return min(u64(current * factor), maximum)

    def do_page_cache_readahead(self, cache: Cache, batch: Batch) -> bool:
        """Fetch what is missing of a batch; true if anything was."""
        mark = batch.start + u64(batch.size - batch.lookahead)
        return cache.fill(batch, min(batch.end, cache.file_pages), mark)

    def force_page_cache_readahead(self, cache: Cache, request: Request) -> Request:
        """One chunk of readahead(2), which heeds neither the maximum nor congestion."""
        size = min(request.left, FORCED_CHUNK_PAGES)
        self.do_page_cache_readahead(cache, Batch(Reason.FORCED, request.page, size))
        if size == request.left or request.page + size >= cache.file_pages:
            return DONE
        return request._replace(page=u64(request.page + size), left=request.left - size)

    def readpage(self, cache: Cache, page: int) -> None:
        """Every caller's last resort: if the page is still missing, read it alone."""
        if not cache.present(page):
            self.do_page_cache_readahead(cache, Batch(Reason.FALLBACK, page, 1))


class MarkDriven(Readahead[State]):
    """Readahead since 2007, which runs only for a missing page or a marked one."""

    def page_cache_sync_readahead(
        self, cache: Cache, ra: State, offset: int, request_size: int
    ) -> State:
        """The page at `offset` is missing."""
        raise NotImplementedError

    def page_cache_async_readahead(
        self, cache: Cache, ra: State, offset: int, request_size: int
    ) -> State:
        """The page at `offset` is marked."""
        raise NotImplementedError
