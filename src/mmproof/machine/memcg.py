"""The one memory cgroup: what is charged to it, and how a folio leaves it."""

from collections import OrderedDict
from typing import Any, Final, final

from mmproof.machine.address_space import AddressSpace
from mmproof.machine.events import DataLost, Evicted, PageId
from mmproof.machine.memmap import Folio
from mmproof.machine.rescuer import Rescuer
from mmproof.machine.rmap import Vma
from mmproof.machine.slab import Shrinkers
from mmproof.machine.writeback import Writeback
from mmproof.machine.xarray import DIRTY, PRESENT, READAHEAD, SHADOW, SWAPPED, TAIL, Node
from mmproof.policies.replacement import Backing

NO_LIMIT: Final = 0x4000_0000_0000_0000
_FILE = Backing.FILE


class Counters:
    """The running totals of memory.stat. Nothing here is part of a snapshot."""

    workingset_refault_anon: int
    workingset_activate_anon: int
    workingset_restore_anon: int
    workingset_refault_file: int
    workingset_activate_file: int
    workingset_restore_file: int
    pgactivate: int
    pgdeactivate: int
    pgscan: int
    pgrefill: int

    def __init__(self) -> None:
        self.workingset_refault_anon = self.workingset_refault_file = 0
        self.workingset_activate_anon = self.workingset_activate_file = 0
        self.workingset_restore_anon = self.workingset_restore_file = 0
        self.pgactivate = self.pgdeactivate = self.pgscan = self.pgrefill = 0

    def count_refault(self, kind: int, refaulted: int, activated: int, restored: int) -> None:
        if kind:
            self.workingset_refault_file += refaulted
            self.workingset_activate_file += activated
            self.workingset_restore_file += restored
        else:
            self.workingset_refault_anon += refaulted
            self.workingset_activate_anon += activated
            self.workingset_restore_anon += restored


@final
class Memcg:
    limit: int
    """memory.max, in pages."""
    usage: int
    stock: int
    """Charged ahead of need. A large folio that wants more than this cannot use any of it."""
    free_swap: int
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
    shadow_nodes: Any
    """The space of each node that holds only shadows, oldest first. None if none is ever freed."""

    def __init__(self, limit: int, free_swap: int, writeback: Writeback, kmem: bool) -> None:
        self.limit = limit
        self.usage = self.stock = 0
        self.free_swap = free_swap
        self.counters = Counters()
        self.spaces = {}
        self.vmas = {}
        self.writeback = writeback
        self.rescuer = None
        self.shrinkers = None
        self.events = writeback.events
        self.call = 0
        self.shadow_nodes = OrderedDict() if kmem else None

    def find(self, page: PageId) -> Folio:
        """The folio of a page that is cached."""
        space: AddressSpace = self.spaces[page.file]
        folio: Folio = space.load(page.offset)
        return folio

    def folios(self) -> list[Folio]:
        """By file and offset."""
        spaces = [self.spaces[file] for file in sorted(self.spaces)]
        return [it for space in spaces for at, it in space.entries(PRESENT) if at == it.index]

    def charge(self, pages: int, batch: int) -> None:
        """There is room for them."""
        if pages <= self.stock:
            self.stock -= pages
        elif pages < batch <= self.limit - self.usage - self.stock:
            self.stock += batch - pages
        self.usage += pages

    def let_go(self) -> None:
        """The running call unlocks its folios, and drops its references."""
        self.call += 1

    def evict(self, folio: Folio, shadow: Any) -> None:
        """Free an isolated folio for reclaim, leaving `shadow` in its slot unless that is None."""
        if folio.unsaved and self.events is not None:
            self.events.append(DataLost(folio.page()))
        self.uncharge(folio, shadow)
        folio.space.evictions += folio.pages
        if folio.backing is not _FILE:
            folio.node.put(SWAPPED, folio.index, True)
            self.free_swap -= 1
        if self.events is not None:
            self.events.append(Evicted(folio.page()))

    def uncharge(self, folio: Folio, shadow: Any) -> None:
        space: AddressSpace = folio.space
        node: Node = folio.node
        end: int = folio.index + folio.pages
        index: int
        if space.vmas:
            space.unmap(folio.index, end)
        if folio.io.dirty or folio.io.writeback:
            self.writeback.count(folio, -1)
            space.clear_range(DIRTY, folio.index, end)
        for index in range(folio.index, end):
            if index > folio.index:
                node = space.make_node(index)
                node.put(TAIL, index, False)
            node.exchange(index, shadow)
            node.put(PRESENT, index, False)
            node.put(READAHEAD, index, False)
            node.put(SHADOW, index, shadow is not None)
            if not node.words[PRESENT] and self.shadow_nodes is not None and shadow is not None:
                self.shadow_nodes[node] = space
        self.usage -= folio.pages
        if self.rescuer is not None:
            self.rescuer.freed(folio.page())

    def keep_node(self, node: Node) -> None:
        """It is about to get a page, or to be freed in another way."""
        if self.shadow_nodes and not node.words[PRESENT]:
            self.shadow_nodes.pop(node, None)

    def free_shadow_nodes(self, count: int) -> None:
        node: Node
        space: AddressSpace
        for _ in range(min(count, len(self.shadow_nodes))):
            node, space = self.shadow_nodes.popitem(last=False)
            node.slots, node.words[SHADOW] = None, 0
            if not node.words[SWAPPED]:
                space.delete_node(node)
