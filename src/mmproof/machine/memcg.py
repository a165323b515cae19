"""The one memory cgroup: what is charged to it, and how a folio leaves it."""

from collections import deque
from typing import Any, Final, final

from mmproof.machine.address_space import AddressSpace
from mmproof.machine.events import DataLost, Evicted, PageId
from mmproof.machine.memmap import Folio
from mmproof.machine.rescuer import Rescuer
from mmproof.machine.rmap import Vma
from mmproof.machine.slab import Shrinkers
from mmproof.machine.writeback import Writeback
from mmproof.machine.xarray import PRESENT, READAHEAD, SHADOW, TAIL, Node

NO_LIMIT: Final = 0x4000_0000_0000_0000


class Counters:
    """The running totals of memory.stat. Nothing here is part of a snapshot."""

    workingset_refault_file: int
    workingset_activate_file: int
    workingset_restore_file: int
    pgactivate: int
    pgdeactivate: int
    pgscan: int
    pgrefill: int

    def __init__(self) -> None:
        self.workingset_refault_file = 0
        self.workingset_activate_file = 0
        self.workingset_restore_file = 0
        self.pgactivate = self.pgdeactivate = self.pgscan = self.pgrefill = 0


@final
class Memcg:
    limit: int
    """memory.max, in pages."""
    usage: int
    counters: Counters
    spaces: dict[int, AddressSpace]
    vmas: dict[int, Vma]
    writeback: Writeback
    rescuer: Rescuer | None
    shrinkers: Shrinkers | None
    events: list[Any] | None
    """None if nobody will read them, so that they need not be made."""
    call: int
    """Numbers the running call. Reclaim cannot free a folio that it holds."""
    shadow_life: int
    """How many evictions a node outlasts its last page by."""
    _evictions: int
    _shadow_nodes: Any

    def __init__(self, limit: int, writeback: Writeback, shadow_life: int) -> None:
        self.limit = limit
        self.usage = 0
        self.counters = Counters()
        self.spaces = {}
        self.vmas = {}
        self.writeback = writeback
        self.rescuer = None
        self.shrinkers = None
        self.events = writeback.events
        self.call = 0
        self.shadow_life = shadow_life
        self._evictions = 0
        self._shadow_nodes = deque()

    def find(self, page: PageId) -> Folio:
        """The folio of a page that is cached."""
        space: AddressSpace = self.spaces[page.file]
        folio: Folio = space.load(page.offset)
        return folio

    def folios(self) -> list[Folio]:
        """By file and offset."""
        spaces = [self.spaces[file] for file in sorted(self.spaces)]
        return [folio for space in spaces for _, folio in space.entries(PRESENT)]

    def let_go(self) -> None:
        """The running call unlocks its folios, and drops its references."""
        self.call += 1

    def evict(self, folio: Folio, shadow: Any) -> None:
        """Free an isolated folio for reclaim, leaving `shadow` in its slot unless that is None."""
        if folio.unsaved and self.events is not None:
            self.events.append(DataLost(folio.page()))
        if folio.space.has_large_folios:
            self._split(folio)
        self.uncharge(folio, shadow)
        folio.space.evictions += 1
        self._evictions += 1
        if not folio.node.words[PRESENT]:
            self._age_shadows(folio.space, folio.node)
        if self.events is not None:
            self.events.append(Evicted(folio.page()))

    def uncharge(self, folio: Folio, shadow: Any) -> None:
        node: Node = folio.node
        if folio.space.vmas:
            folio.space.unmap(folio.index)
        node.exchange(folio.index, shadow)
        node.put(PRESENT, folio.index, False)
        node.put(READAHEAD, folio.index, False)
        node.put(SHADOW, folio.index, shadow is not None)
        self.usage -= 1
        if self.rescuer is not None:
            self.rescuer.freed(folio.page())

    def _split(self, folio: Folio) -> None:
        """A large folio falls into single pages, of which the first keeps the mark."""
        space: AddressSpace = folio.space
        start: int = space.folio_start(folio.index)
        end: int = space.folio_end(folio.index)
        space.clear_range(TAIL, start, end)
        if space.has(READAHEAD, start):
            for index in range(start + 1, end):
                unmark = self.writeback.policy.clear_page_readahead
                self.writeback.table.apply(space.load(index), unmark)

    def _age_shadows(self, space: AddressSpace, node: Node) -> None:
        """Like the kernel's shrinker, free the oldest of the nodes that hold only shadows."""
        if self.shadow_life == NO_LIMIT:
            return
        node.emptied_at = self._evictions
        self._shadow_nodes.append((self._evictions, space, node))
        while self._shadow_nodes[0][0] + self.shadow_life < self._evictions:
            emptied_at, space, node = self._shadow_nodes.popleft()
            is_unchanged = node.emptied_at == emptied_at and not node.words[PRESENT]
            if is_unchanged and space.nodes.get(node.key) is node:
                space.delete_node(node)
