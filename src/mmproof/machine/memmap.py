"""Folios, the lists that hold them, and their flags.

Flags take few values and folios are many. So each value exists once, and remembers what the policy
has said of it. A policy keeps no state, so it would say the same again.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any, final

from mmproof.machine.address_space import AddressSpace
from mmproof.machine.events import PageId
from mmproof.machine.rmap import Vma
from mmproof.machine.xarray import Node
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.flags.separate import Flags
from mmproof.policies.replacement import Backing

_numbers = count()


@final
class IoFlags:
    """PG_dirty, PG_writeback, PG_readahead and PG_reclaim, as the flags policy keeps them."""

    value: PageFlags
    dirty: bool
    writeback: bool
    shows_mark: bool
    skips_write_out: bool
    needs_pageout: bool
    after: dict[Any, "IoFlags"]
    """By the policy's method."""

    def __init__(self, policy: Flags, value: PageFlags) -> None:
        self.value = value
        self.dirty = value.dirty
        self.writeback = value.writeback
        self.shows_mark = policy.page_readahead(value) and not policy.skips_readahead(value)
        self.skips_write_out = policy.skips_write_out(value)
        self.needs_pageout = policy.needs_pageout(value)
        self.after = {}


@final
class LruFlags:
    """The replacement policy's flags. Each answer is None until it has been asked for."""

    value: Any
    number: int
    """Stands for the value in a `Memo`."""
    active: bool
    accessed: "LruFlags | None"
    """After an access through a descriptor."""
    scanned: "LruFlags | None"
    """After a scan that finds the folio clean and unmapped."""
    verdict: Any
    """What else the policy said in that scan."""
    is_evicted: bool
    """Whether that verdict is to evict the folio, and no more."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.number = next(_numbers)
        self.active = getattr(value, "active", False)
        self.accessed = None
        self.scanned = None
        self.verdict = None
        self.is_evicted = False


@final
class Folio:
    """Only a kernel with lists has these. A large one is in the slot of each of its pages."""

    space: AddressSpace
    node: Node
    index: int
    pages: int
    backing: Backing
    io: IoFlags
    flags: LruFlags
    unsaved: bool
    """Its contents are not on the disk, whatever its flags say. Only the checks look at this."""
    held_in: int
    """The latest call that locked it, or took a reference to it."""

    home: "FolioList | None"
    """None while it is queued or isolated."""
    older: "Folio | None"
    younger: "Folio | None"
    kind: int
    """0 on the anonymous lists, and 1 on the file lists."""
    label: int
    """Under MGLRU, its generation if that is younger than its list, and otherwise -1."""
    placement: Any
    """Under MGLRU, where it is to go while it is queued."""
    fate: int
    """Why it has survived `shrink_folio_list`."""

    def __init__(
        self, space: AddressSpace, node: Node, index: int, pages: int, io: IoFlags
    ) -> None:
        self.space = space
        self.node = node
        self.index = index
        self.pages = pages
        self.backing = space.backing(index)
        self.io = io
        self.unsaved = False
        self.held_in = -1
        self.home = self.older = self.younger = None
        self.label = self.fate = -1
        self.placement = None

    def page(self) -> PageId:
        return PageId(self.space.file, self.index)

    def mappers(self) -> list[Vma]:
        return self.space.mappers(self.index, self.index + self.pages)


class FolioList:
    """Folios from the oldest to the youngest. Every move takes constant time."""

    number: int
    """Which of the two-list policies' four it is, or a generation's sequence number."""
    length: int
    """In pages."""
    oldest: Folio | None
    youngest: Folio | None

    def __init__(self, number: int) -> None:
        self.number = number
        self.length = 0
        self.oldest = self.youngest = None

    def __iter__(self) -> Iterator[Folio]:
        folio = self.oldest
        while folio is not None:
            yield folio
            folio = folio.younger

    def add_young(self, folio: Folio) -> None:
        self._link(folio, self.youngest, None)

    def add_old(self, folio: Folio) -> None:
        self._link(folio, None, self.oldest)

    def _link(self, folio: Folio, older: Folio | None, younger: Folio | None) -> None:
        folio.home = self
        folio.older = older
        folio.younger = younger
        if older is None:
            self.oldest = folio
        else:
            older.younger = folio
        if younger is None:
            self.youngest = folio
        else:
            younger.older = folio
        self.length += folio.pages

    def remove(self, folio: Folio) -> None:
        older: Folio | None = folio.older
        younger: Folio | None = folio.younger
        if older is None:
            self.oldest = younger
        else:
            older.younger = younger
        if younger is None:
            self.youngest = older
        else:
            younger.older = older
        folio.home = folio.older = folio.younger = None
        self.length -= folio.pages

    def take_oldest(self, most: int) -> list[Folio]:
        """The last folio may go beyond that many pages."""
        taken: list[Folio] = []
        left: int = self.length - most
        while self.length > left and self.oldest is not None:
            taken.append(self.oldest)
            self.remove(self.oldest)
        return taken
