"""Finds accessed bits in the page tables, and remembers which tables were worth reading."""

from collections.abc import Iterator

from mmproof.machine.memory.pages import PageId
from mmproof.machine.memory.tables import PageTables
from mmproof.machine.mglru.state import Table, WalkerState
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.walks import PTRS_PER_PTE


class Walker:
    """The kernel's Bloom filters are exact sets here. One that is not yet made is None."""

    def __init__(self, policy: Mglru612, tables: PageTables, state: WalkerState) -> None:
        self._policy, self._tables = policy, tables
        self._touched, self._has_walked = set(state.touched), state.has_walked
        self._current, self._next = (None if it is None else set(it) for it in state.filters)

    def freeze(self) -> WalkerState:
        filters = (None if it is None else frozenset(it) for it in (self._current, self._next))
        return WalkerState(frozenset(self._touched), tuple(filters), self._has_walked)

    def touched(self, mapping: int, offset: int) -> None:
        """Set the accessed bit of the entry that points to the page's table."""
        self._touched.add((mapping, offset - offset % PTRS_PER_PTE))

    def flip(self) -> None:
        """A generation has opened."""
        self._current, self._next = self._next, self._current

    def walk(self) -> Iterator[PageId]:
        """Clear accessed bits, and yield their pages. Only a touched table can have any."""
        policy, force_scan = self._policy, not self._has_walked
        tables = sorted(self._touched)
        self._has_walked, self._next = True, set()
        if not force_scan:
            self._touched.clear()
        for table in tables:
            number, start = table
            mapping = self._tables.mappings.get(number)
            if mapping is None or not policy.vma_has_recency(mapping.advice):
                continue
            if policy.visits_table(force_scan, self._current is None or table in self._current):
                start, end = policy.table_span(start, mapping.pages)
                young = self._clear(number, start, end)
                if policy.suitable_to_scan(end - start, len(young)):
                    self._next.add(table)
                yield from young

    def look_around(self, number: int, offset: int) -> list[PageId]:
        """Clear a page's accessed bit and those near it. Return the neighbours that had one."""
        self._tables.accessed[number][offset] = False
        start, end = self._policy.look_around_span(offset, self._tables.mappings[number].pages)
        young = self._clear(number, start, end)
        if self._current is not None and self._policy.suitable_to_scan(end - start, len(young) + 1):
            table: Table = number, offset - offset % PTRS_PER_PTE
            self._current.add(table)
        return young

    def _clear(self, number: int, start: int, end: int) -> list[PageId]:
        bits, file = self._tables.accessed[number], self._tables.mappings[number].file
        young = list(filter(bits.get, range(start, end)))
        bits.update(dict.fromkeys(young, False))
        return [self._tables.page(file, offset) for offset in young]
