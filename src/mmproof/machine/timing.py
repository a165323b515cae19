"""What Linux leaves to time: when counts are published, and when the flusher gets its turn."""

from typing import Final, NamedTuple

NEVER: Final = 0x2000_0000_0000_0000


class Timing(NamedTuple):
    """The clock ticks once for each page that is asked for or read. By default nothing happens
    until the kernel is told to settle."""

    counts_period: int = NEVER
    """Between publications of the cgroup's counts. At 0 they are always up to date."""
    flusher_delay: int = NEVER
    """From when the flusher is woken to when it starts its writes."""
    write_time: int = NEVER
    tlb_entries: int = 0
    """x86 leaves an entry in the TLB when it clears the accessed bit. Until that entry is
    replaced, a touch does not set the bit again."""
