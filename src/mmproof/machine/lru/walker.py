"""Finds accessed bits in the page tables, and remembers which tables were worth reading."""

from collections.abc import Container, Iterator

from mmproof.machine.lru.mglru_state import Table, WalkerState
from mmproof.machine.rmap import Vma
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.walks import PTRS_PER_PTE


def _table_of(vma: Vma, offset: int) -> Table:
    return vma.number, offset - offset % PTRS_PER_PTE


class Walker:
    """The kernel's Bloom filters are exact sets here. One that is not yet made is None."""

    def __init__(self, policy: Mglru612, vmas: dict[int, Vma], state: WalkerState) -> None:
        self._policy, self._vmas = policy, vmas
        self._touched, self._has_walked = set(state.touched), state.has_walked
        self._current, self._next = (None if it is None else set(it) for it in state.filters)

    def freeze(self) -> WalkerState:
        filters = (None if it is None else frozenset(it) for it in (self._current, self._next))
        return WalkerState(frozenset(self._touched), tuple(filters), self._has_walked)

    def touched(self, vma: Vma, offset: int) -> None:
        """Set the accessed bit of the entry that points to the page's table."""
        self._touched.add(_table_of(vma, offset))

    def flip(self) -> None:
        """A generation has opened."""
        self._current, self._next = self._next, self._current

    def walk(self, skipped: Container[int]) -> Iterator[tuple[Vma, int]]:
        """Clear accessed bits, and yield their pages. Only a touched table can have any.

        `skipped` has the numbers of the mappings that are not to be looked at.
        """
        policy, force_scan = self._policy, not self._has_walked
        tables = sorted(self._touched)
        self._has_walked, self._next = True, set()
        if not force_scan:
            self._touched = {table for table in tables if table[0] in skipped}
        for table in tables:
            number, start = table
            vma = self._vmas.get(number)
            if vma is None or number in skipped or not policy.vma_has_recency(vma.advice):
                continue
            if policy.visits_table(force_scan, self._current is None or table in self._current):
                start, end = policy.table_span(start, vma.mapping.pages)
                young = vma.clear_young(start, end)
                if policy.suitable_to_scan(end - start, len(young)):
                    self._next.add(table)
                yield from ((vma, offset) for offset in young)

    def look_around(self, vma: Vma, offset: int) -> list[int]:
        """Clear a page's accessed bit and those near it. Return the neighbours that had one."""
        vma.accessed[offset] = False
        start, end = self._policy.look_around_span(offset, vma.mapping.pages)
        young = vma.clear_young(start, end)
        if self._current is not None and self._policy.suitable_to_scan(end - start, len(young) + 1):
            self._current.add(_table_of(vma, offset))
        return young
