"""What a kernel is made of."""

from typing import Any, NamedTuple

from mmproof.machine.timing import Timing
from mmproof.machine.writeback import Disk
from mmproof.policies.flags.separate import Flags
from mmproof.policies.mglru.interface import Config
from mmproof.policies.readahead.base import Readahead
from mmproof.policies.readahead.interface import Device
from mmproof.policies.readahead.linux_6_12 import Linux612
from mmproof.policies.replacement import DirtyRatios, Replacement
from mmproof.policies.rescue.posted import PROTECT_RATIO, Rescue
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.twolist.interface import Tuning


class Parts(NamedTuple):
    """By default readahead is off, and memory never runs out."""

    readahead: Readahead[Any] = Linux612()
    device: Device = Device()
    fault_around: bool = True

    replacement: Replacement | None = None
    """Without one there are no lists, and none of what follows matters."""
    memory_pages: int | None = None
    has_swap: bool = False
    swap_pages: int | None = None
    """The size of a zram device. Without one, swap is endless, and is on `disk`."""
    swappiness: int = 60
    """Unless `tuning` has its own."""
    tuning: Tuning | Config | None = None
    """Small machines scale the policy's batches down."""
    flags: Flags = Flags()
    disk: Disk = Disk.WRITE_THROUGH
    pages_out_files: bool = False
    """Whether the two lists write a file's dirty page themselves, and leave none to a flusher."""
    timing: Timing = Timing()
    dirty_ratios: DirtyRatios | None = None
    """Without them no writer is ever throttled."""
    rescue: Rescue | None = None
    readahead_ratio: int = PROTECT_RATIO
    slab: SlabBalancing | None = None
    kmem: bool = False
    """Whether the cgroup owns its nodes of shadows. Otherwise its reclaim never frees them."""
    smp: bool = True
    """CONFIG_SMP. There is one CPU either way."""
