"""Which accessed bits Linux 6.12 looks at, in aging and around a page that it meant to evict."""

from mmproof.policies.replacement import Replacement

PTRS_PER_PTE = 512
LOOK_AROUND_PAGES = 64
PTES_PER_CACHE_LINE = 8


class Walks(Replacement):
    """A mapping starts at the start of a page table, and is `pages` long."""

    def table_span(self, offset: int, pages: int) -> tuple[int, int]:
        """The part of the mapping that shares a page table with `offset`. The end is excluded."""
        start = offset - offset % PTRS_PER_PTE
        return start, min(start + PTRS_PER_PTE, pages)

    def look_around_span(self, offset: int, pages: int) -> tuple[int, int]:
        """A window centred on `offset`, shifted to fit its table."""
        first, last = self.table_span(offset, pages)
        start = max(min(offset - LOOK_AROUND_PAGES // 2, last - LOOK_AROUND_PAGES), first)
        return start, min(start + LOOK_AROUND_PAGES, last)

    def suitable_to_scan(self, total: int, young: int) -> bool:
        """Whether a table is worth another visit: an accessed bit per cache line, on average."""
        return young * PTES_PER_CACHE_LINE >= total

    def visits_table(self, force_scan: bool, in_filter: bool) -> bool:
        """Whether a walk reads a table that has been touched."""
        return force_scan or in_filter
