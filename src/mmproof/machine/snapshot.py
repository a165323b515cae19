"""A kernel's memory as a value, for the checks: freezing it, and thawing it again."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mmproof.machine.events import PageId
from mmproof.machine.kernel import Kernel
from mmproof.machine.memmap import Folio
from mmproof.machine.operations import PAGE_SIZE
from mmproof.machine.parts import Parts
from mmproof.machine.rescuer import RescuerState
from mmproof.machine.rmap import TablesState
from mmproof.machine.slab import NO_OBJECTS, SlabState
from mmproof.machine.xarray import DIRTY, PRESENT
from mmproof.policies.flags.page import PageFlags
from mmproof.policies.replacement import Backing

ENDLESS = 2**52
"""The pages of a file whose end plays no part."""


class MemoryState(NamedTuple):
    """The default is empty."""

    resident: frozenset[PageId] = frozenset()
    dirty: frozenset[PageId] = frozenset()
    tables: TablesState = ()
    lists: Any = None
    unsaved: frozenset[PageId] = frozenset()
    """The pages whose contents are not on the disk, whatever their flags say."""
    flags: tuple[tuple[PageId, PageFlags], ...] = ()
    """Of the pages that are marked, dirty or being written."""
    rescuer: RescuerState = RescuerState()
    caches: tuple[SlabState, ...] = NO_OBJECTS


def snapshot(kernel: Kernel) -> MemoryState:
    """Ends the operation: a frozen state has no queues, and its counts are up to date."""
    kernel.settle()
    memcg = kernel.memcg
    folios = {folio.page(): folio for folio in memcg.folios()}
    new = memcg.writeback.table.new
    flags = tuple([(page, folio.io.value) for page, folio in folios.items() if folio.io is not new])
    tables = [
        (number, vma.mapping, tuple(sorted(vma.accessed.items())))
        for number, vma in sorted(memcg.vmas.items())
    ]
    caches = memcg.shrinkers.caches if memcg.shrinkers else ()
    return MemoryState(
        resident=frozenset(folios),
        dirty=frozenset([page for page, value in flags if value.dirty]),
        tables=tuple(tables),
        lists=kernel.lists().freeze(),
        unsaved=frozenset([page for page, folio in folios.items() if folio.unsaved]),
        flags=flags,
        rescuer=memcg.rescuer.freeze() if memcg.rescuer else RescuerState(),
        caches=tuple([cache.freeze() for cache in caches]) or NO_OBJECTS,
    )


def thaw(
    parts: Parts,
    state: MemoryState,
    files: Sequence[tuple[Backing, ...]],
    file_pages: int = ENDLESS,
    descriptors: Sequence[Any] = (),
) -> Kernel:
    """`files` has the backings of each file. File n is open as descriptor n, newly by default."""
    kernel = Kernel(parts)
    memcg = kernel.memcg
    for file, backings in enumerate(files):
        kernel.create(file, file_pages * PAGE_SIZE, backings)
        kernel.open(file, file, descriptors[file] if file < len(descriptors) else None)
    table = memcg.writeback.table
    for file, index in state.resident:
        cache = kernel.caches[file]
        node = cache.make_node(index)
        node.exchange(index, Folio(cache, node, index, 1, table.new))
        node.put(PRESENT, index, True)
    memcg.usage = len(state.resident)
    for page, value in state.flags:
        folio = memcg.find(page)
        table.set(folio, table.intern(value))
        folio.node.put(DIRTY, folio.index, value.dirty)
        memcg.writeback.count(folio, 1)
    for page in state.unsaved:
        memcg.find(page).unsaved = True
    for number, mapping, entries in state.tables:
        kernel.mmap(number, mapping.file, mapping.advice, mapping.executable, mapping.hugepage)
        memcg.vmas[number].accessed.update(entries)
    if state.lists is not None:
        kernel.lists().restore(state.lists)
    kernel.attach(state.rescuer, state.caches)
    return kernel
