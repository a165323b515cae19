"""Readahead whose loops over pages are a tree's own C too. They are run, and never proved about."""

from collections.abc import Iterator
from enum import Enum
from typing import Any

from typing_extensions import override

from mmproof.policies.readahead.cursor import Slot, slot_of, stepped
from mmproof.policies.readahead.filemap import MAX_PAGECACHE_ORDER
from mmproof.policies.readahead.interface import Batch, Cache, Folio, Reason
from mmproof.policies.readahead.staged import Fetcher, NewFolio, Staged
from mmproof.policies.readahead.translated import MAX_LOOPED, Call, WithLoops, World

MAX_ROUNDS = 2**16


def rounds() -> Iterator[int]:
    """Each loop of the C goes over these, so that none can hang."""
    yield from range(MAX_ROUNDS)
    raise ValueError(f"a loop has not ended after {MAX_ROUNDS:,} rounds, which is the limit")


class Entry(Enum):
    """What a slot can hold, other than a folio or nothing."""

    SHADOW = 0
    SIBLING = 1
    """A later slot of a large folio."""
    NODE = 2


class LoopWorld(World):
    """The primitives of xarray.h and loops.h. Its tree is `Staged`."""

    # The XArray. A cursor that has not walked yet has no slot.

    def entry_at(self, page: int) -> Any:
        if page in self.tree.added:
            return self.tree.added[page]
        if self.tree.cache.present(page):
            return self.tree.folio(page)
        return Entry.SHADOW if self.tree.cache.has_shadow(page) else None

    def slot_after_load(self, slot: Slot | None, page: int) -> Slot:
        if slot is None or slot.number < 0 or slot.in_step_with(page).is_node(self.tree):
            return slot_of(self.tree, page)
        return slot

    def slot_after_step(self, slot: Slot | None, page: int, direction: int) -> Slot:
        if slot is None or slot.number < 0:
            return slot_of(self.tree, page)
        return stepped(self.tree, slot, page, direction)

    def slot_in_step(self, slot: Slot | None, page: int) -> Slot | None:
        return slot if slot is None or slot.number < 0 else slot.in_step_with(page)

    def entry_in(self, slot: Slot | None, follows_sibling: bool) -> Any:
        if slot is None:
            raise ValueError("undefined behaviour: a cursor is reloaded before it has walked")
        if slot.number < 0:
            return None
        if slot.is_node(self.tree):
            return Entry.NODE
        entry = self.entry_at(slot.start)
        is_sibling = entry not in (None, Entry.SHADOW) and entry.start != slot.start
        return Entry.SIBLING if is_sibling and not follows_sibling else entry

    def is_shadow(self, entry: Any) -> bool:
        return entry is Entry.SHADOW

    def is_sibling(self, entry: Any) -> bool:
        return entry is Entry.SIBLING

    # Folios.

    def has_mark(self, folio: Folio | NewFolio) -> Any:
        if isinstance(folio, NewFolio):
            return folio.is_marked
        return self.tree.marks.get(folio, self.tree.cache.marked(folio.start))

    def set_mark(self, folio: Folio | NewFolio, is_set: bool) -> None:
        if isinstance(folio, NewFolio):
            folio.is_marked = bool(is_set)
        else:
            self.tree.marks[folio] = bool(is_set)

    def has_workingset(self, folio: Folio | NewFolio) -> Any:
        if isinstance(folio, NewFolio):
            return self.tree.cache.has_shadow(folio.start)
        return self.tree.cache.is_workingset(folio.start)

    def allocate(self, order: int) -> NewFolio:
        if order > (MAX_PAGECACHE_ORDER if self.device.large_folios else 0):
            raise ValueError(f"a folio of order {order} is more than the mapping supports")
        return NewFolio(order)

    def add(self, folio: NewFolio, index: int) -> Any:
        return self.tree.add(folio, index)

    def read(self, index: int, count: int) -> None:
        self.tree.read(index, count)

    def enter(self, fetcher: int, index: int, size: int, lookahead: int, has_scanned: bool) -> None:
        self.tree.enter(Fetcher(fetcher), Batch(Reason.RANDOM, index, size, lookahead), has_scanned)

    def leave(self) -> None:
        self.tree.leave()

    def report(self, gap: int) -> None:
        self.tree.gap = gap


class Looping(WithLoops):
    """The generated class derives from this, and has an `on_` method for each loop too."""

    unprovable = (
        f"the tree's loops are run, and not proved about, for maxima of up to {MAX_LOOPED:,} pages"
    )

    on_next_miss: Any = None
    on_prev_miss: Any = None
    on_plain: Any = None
    on_forced: Any = None
    on_ordered: Any = None

    @override
    def world(self, cache: Cache, ra: Any) -> LoopWorld:
        return LoopWorld(*super().world(cache, ra)._replace(tree=Staged(cache)))

    @override
    def force_page_cache_ra(self, cache: Cache, ra: Any, index: int, count: int) -> None:
        _, effects = self.on_forced(self.world(cache, ra), ra, index, count)
        self.carry_out(cache, Call(index, Reason.FORCED, Reason.FORCED), ra, effects)
