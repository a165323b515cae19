"""Readahead whose decisions are a tree's own C, which `mmproof.ctree` has translated.

The C runs on a `World` that does not change, and returns what is to be done to the cache. So the
solver can merge its paths. The callers, and by default the loops over pages, are the base's.
"""

from typing import Any, ClassVar, NamedTuple

from typing_extensions import override

from mmproof.cint import UINT_MAX, ULONG_MAX, u32
from mmproof.policies.readahead.filemap import Filemap, RaState
from mmproof.policies.readahead.interface import (
    PLAIN_VMA,
    Batch,
    Cache,
    Caller,
    Device,
    Folio,
    Reason,
    Vma,
)

PAGE_SIZE = 4096
MAX_FILE_PAGES = 2**51 - 1
"""A position in a file is a signed 64-bit number of bytes."""
MAX_LOOPED = 2048
"""On a tree's own loops, claims are checked up to this maximum and this I/O limit."""


def position_of(page: int) -> int:
    """`prev_pos`, from the model's `prev_index`."""
    return -1 if page > MAX_FILE_PAGES else page * PAGE_SIZE


def page_of(position: int, before: int) -> int:
    if position == position_of(before):
        return before
    if position < -PAGE_SIZE:
        raise ValueError("a prev_pos before the page of -1 is not modelled")
    return ULONG_MAX if position < 0 else position // PAGE_SIZE


class Call(NamedTuple):
    """What the C was run for. It gives a window no reason, so this has the two to choose from."""

    page: int
    reason: Reason
    reason_after_scan: Reason


class Unmark(NamedTuple):
    def apply(self, policy: Any, cache: Cache, call: Call) -> None:
        """The folio that was hit."""
        cache.unmark(call.page)


class UnmarkAt(NamedTuple):
    """Any other folio."""

    page: int

    def apply(self, policy: Any, cache: Cache, call: Call) -> None:
        cache.unmark(self.page)


class Plain(NamedTuple):
    """do_page_cache_ra()."""

    start: int
    size: int
    lookahead: int

    def apply(self, policy: Any, cache: Cache, call: Call) -> None:
        reason = call.reason if self.lookahead else Reason.RANDOM
        policy.do_page_cache_readahead(cache, Batch(reason, self.start, self.size, self.lookahead))


class Forced(NamedTuple):
    """force_page_cache_ra()."""

    start: int
    size: int
    ra_pages: int

    def apply(self, policy: Any, cache: Cache, call: Call) -> None:
        policy.force_page_cache_ra(cache, RaState(self.ra_pages), self.start, self.size)


class Ordered(NamedTuple):
    """page_cache_ra_order()."""

    start: int
    size: int
    lookahead: int
    order: int
    has_scanned: bool

    def apply(self, policy: Any, cache: Cache, call: Call) -> None:
        reason = call.reason_after_scan if self.has_scanned else call.reason
        window = Batch(reason, self.start, self.size, self.lookahead)
        if policy.has_large_folios:
            policy.page_cache_ra_order(cache, RaState(0), window, self.order)
        else:
            policy.do_page_cache_readahead(cache, window)


class World(NamedTuple):
    """Its methods are the primitives that the headers in `mmproof.ctree` declare."""

    policy: Any
    device: Device
    tree: Any = None
    file_pages: int = 0
    congested: bool = False
    random: bool = False
    vma: Vma = PLAIN_VMA
    cache: Any = None
    """Only for C that looks folios up: the solver merges no paths that can reach the cache."""
    hit: Folio | None = None

    def device_ra_pages(self) -> int:
        return self.device.ra_pages

    def device_io_pages(self) -> int:
        return self.device.io_pages

    def has_large_folios(self) -> bool:
        return self.device.large_folios

    def pages_in_file(self) -> int:
        return self.file_pages

    def is_congested(self) -> bool:
        return self.congested

    def is_random(self) -> bool:
        return self.random

    def is_executable(self) -> bool:
        return self.vma.executable

    def is_hugepage(self) -> bool:
        return self.vma.hugepage

    def vma_start(self) -> int:
        return self.vma.start

    def vma_pages(self) -> int:
        """No mapping reaches past the largest file."""
        return min(self.vma.end, MAX_FILE_PAGES + 1) - self.vma.start

    def load(self, index: int) -> Any:
        return self.tree.folio(index) if self.cache.present(index) else None

    def is_hit(self, folio: Folio) -> bool:
        return self.cache is None or folio == self.hit

    def is_marked(self, effects: tuple[Any, ...], folio: Folio) -> Any:
        return UnmarkAt(folio.start) not in effects and self.cache.marked(folio.start)

    def order_of(self, folio: Folio) -> int:
        return folio.order

    def order_used(self, order: int, size: int) -> Any:
        return self.policy.capped_order(order, max(size, 1)) if self.device.large_folios else 0

    def next_miss(self, index: int, max_scan: int) -> Any:
        return self.policy.page_cache_next_miss(self.tree, index, max_scan) & ULONG_MAX

    def pages_before(self, index: int, max_scan: int) -> Any:
        return self.policy.count_history_pages(self.tree, index, max_scan)


class Translated(Filemap):
    """The generated class derives from this and from a version, and has the `on_` methods."""

    c_lines: ClassVar[tuple[tuple[int, str, str, int], ...]] = ()
    """For lines of the generated file: the line, then the C's function, file and line."""

    looks_up_folios: ClassVar[bool] = False
    true: ClassVar[tuple[str, ...]] = ()
    """Those of the C's free Booleans that hold."""

    model: Any = None
    """The version that it derives from, which `mmproof.ctree.equality` holds it to."""

    compared: ClassVar[tuple[str, ...]] = (
        "file_ra_state_init",
        "get_init_ra_size",
        "get_next_ra_size",
        "page_cache_sync_readahead",
        "page_cache_async_ra",
        "filemap_fault",
    )
    """The model's methods that are held so. If it replaces any other, no proof carries over."""

    zeroed: Any = None
    on_open: Any = None
    on_read_miss: Any = None
    on_read_mark: Any = None
    on_fault_miss: Any = None
    on_fault_hit: Any = None
    first_size: Any = None
    next_size: Any = None

    def world(self, cache: Cache, ra: Any) -> World:
        congested, pages = cache.blk_cgroup_congested, cache.file_pages
        world = World(self, cache.device, cache.tree(), pages, congested, ra.random, cache.vma)
        return world._replace(cache=cache) if self.looks_up_folios else world

    @override
    def file_ra_state_init(self, ra_pages: int) -> Any:
        return self.on_open(World(self, Device(u32(ra_pages))), self.zeroed())[0]

    @override
    def get_init_ra_size(self, size: int, maximum: int) -> Any:
        return self.first_size(None, None, size, maximum)

    @override
    def get_next_ra_size(self, current: int, maximum: int) -> Any:
        """The C reads the last size from a field of 32 bits, so a larger one is not its case."""
        if current > UINT_MAX:
            return super().get_next_ra_size(current, maximum)
        return self.next_size(None, self.zeroed()._replace(size=current), maximum)

    @override
    def page_cache_sync_readahead(
        self, cache: Cache, ra: Any, offset: int, request_size: int
    ) -> Any:
        after, effects = self.on_read_miss(self.world(cache, ra), ra, offset, request_size)
        return self.carry_out(
            cache, Call(offset, Reason.SEQUENTIAL_FIRST, Reason.CONTEXT), after, effects
        )

    @override
    def page_cache_async_ra(
        self, cache: Cache, ra: Any, page: int, index: int, request_size: int
    ) -> Any:
        hit = cache.tree().folio(page)
        world = self.world(cache, ra)._replace(hit=hit)
        after, effects = self.on_read_mark(world, ra, hit, index, request_size)
        return self.carry_out(cache, for_mark(page), after, effects)

    @override
    def filemap_fault(self, cache: Cache, ra: Any, page: int, caller: Caller = Caller.FAULT) -> Any:
        world = self.world(cache, ra)
        is_sequential, is_random = caller == Caller.FAULT, caller == Caller.RANDOM_FAULT
        if cache.present(page):
            hit, is_marked = cache.tree().folio(page), cache.marked(page)
            after, effects = self.on_fault_hit(
                world._replace(hit=hit), ra, hit, is_marked, page, is_sequential, is_random
            )
            return self.carry_out(cache, for_mark(page), after, effects)
        after, effects = self.on_fault_miss(world, ra, page, is_sequential, is_random)
        reason = Reason.SEQUENTIAL_FIRST if is_sequential else Reason.READ_AROUND
        after = self.carry_out(cache, Call(page, reason, Reason.CONTEXT), after, effects)
        self.readpage(cache, page)
        return self.retry_fault(after)

    def carry_out(self, cache: Cache, call: Call, ra: Any, effects: tuple[Any, ...]) -> Any:
        for effect in effects:
            effect.apply(self, cache, call)
        return ra


class WithLoops(Translated):
    """Its loops are the tree's too. `loops.Looping` adds what no solver can read."""


def for_mark(page: int) -> Call:
    return Call(page, Reason.SEQUENTIAL_NEXT, Reason.LOOKAHEAD_WITHOUT_STATE)
