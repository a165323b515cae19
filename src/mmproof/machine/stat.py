"""What memory.stat and debugfs would show of a kernel."""

from typing import Any

from mmproof.machine.kernel import Kernel
from mmproof.machine.lru.generations import Generations
from mmproof.machine.lru.twolist import TwoLists
from mmproof.machine.vmscan import Lruvec
from mmproof.policies.mglru.interface import LruType

_COUNTERS = (
    *(
        f"workingset_{it}_{kind}"
        for it in ("refault", "activate", "restore")
        for kind in ("anon", "file")
    ),
    "pgactivate",
    "pgdeactivate",
    "pgscan",
    "pgrefill",
)


def memory_stat(kernel: Kernel) -> dict[str, int]:
    """In pages. Queued folios are on neither list."""
    memcg = kernel.memcg
    mapped = [vma for number, vma in memcg.vmas.items() if number in kernel.mapped_from]
    active_anon, inactive_anon = _list_sizes(kernel.lists(), LruType.ANON)
    active_file, inactive_file = _list_sizes(kernel.lists(), LruType.FILE)
    return {
        "file_mapped": len({(vma.mapping.file, page) for vma in mapped for page in vma.accessed}),
        "file_dirty": memcg.writeback.nr_dirty,
        "active_anon": active_anon,
        "inactive_anon": inactive_anon,
        "active_file": active_file,
        "inactive_file": inactive_file,
        **{name: getattr(memcg.counters, name) for name in _COUNTERS},
    }


def _list_sizes(lru: Lruvec, kind: LruType) -> tuple[int, int]:
    if isinstance(lru, TwoLists):
        return lru.pair(kind).active.length, lru.pair(kind).inactive.length
    assert isinstance(lru, Generations)
    sizes = _generation_sizes(lru, kind)
    active = sum(sizes[seq] for seq in sizes if lru.policy.lru_gen_is_active(seq, lru.max_seq))
    return active, sum(sizes.values()) - active


def lru_gen_full(kernel: Kernel, kind: LruType = LruType.FILE) -> dict[str, Any]:
    """One type's generations and tiers, by a recording's names; nothing under two lists."""
    if not isinstance(kernel.lru, Generations):
        return {}
    tiers = kernel.lru.tiers[kind]
    averages = zip(*tiers.read().averages, strict=True)
    rows = tiers.refaulted, tiers.evicted, tiers.protected, *averages
    return {
        "min_seq": tiers.min_seq,
        "gens": tuple(_generation_sizes(kernel.lru, kind).values()),
        "tiers": tuple(map(tuple, rows)),
    }


def _generation_sizes(lru: Generations, kind: LruType) -> dict[int, int]:
    return {seq: each.length + each.surplus for seq, each in lru.lists[kind].items()}
