"""What memory.stat and debugfs would show of a kernel."""

from typing import Any

from mmproof.machine.kernel import Kernel
from mmproof.machine.lru.generations import Generations
from mmproof.machine.lru.twolist import TwoLists
from mmproof.policies.mglru.interface import LruType

_COUNTERS = (
    "workingset_refault_file",
    "workingset_activate_file",
    "workingset_restore_file",
    "pgactivate",
    "pgdeactivate",
    "pgscan",
    "pgrefill",
)


def memory_stat(kernel: Kernel) -> dict[str, int]:
    """In pages. Queued folios are on neither list."""
    lru, vmas = kernel.lru, kernel.memcg.vmas.values()
    if isinstance(lru, Generations):
        sizes = _generation_sizes(lru)
        active = sum(sizes[seq] for seq in sizes if lru.policy.lru_gen_is_active(seq, lru.max_seq))
        inactive = sum(sizes.values()) - active
    else:
        assert isinstance(lru, TwoLists)
        active, inactive = lru.file.active.length, lru.file.inactive.length
    return {
        "file_mapped": len({(vma.mapping.file, page) for vma in vmas for page in vma.accessed}),
        "active_file": active,
        "inactive_file": inactive,
        **{name: getattr(kernel.memcg.counters, name) for name in _COUNTERS},
    }


def lru_gen_full(kernel: Kernel) -> dict[str, Any]:
    """The file type's generations and tiers, by a recording's names; nothing under two lists."""
    if not isinstance(kernel.lru, Generations):
        return {}
    tiers = kernel.lru.tiers[LruType.FILE]
    averages = zip(*tiers.read().averages, strict=True)
    rows = tiers.refaulted, tiers.evicted, tiers.protected, *averages
    return {
        "min_seq": tiers.min_seq,
        "gens": tuple(_generation_sizes(kernel.lru).values()),
        "tiers": tuple(map(tuple, rows)),
    }


def _generation_sizes(lru: Generations) -> dict[int, int]:
    return {seq: each.length + each.surplus for seq, each in lru.lists[LruType.FILE].items()}
