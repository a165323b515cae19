"""The word that an evicted page leaves in the page cache, as laid out on x86-64.

From bit 0 up: a constant 1, workingset, the node, the memory cgroup and a token.
"""

from typing import NamedTuple

NODES_SHIFT = 6
MEM_CGROUP_ID_SHIFT = 16
TOKEN_WIDTH = 64 - 2 - NODES_SHIFT - MEM_CGROUP_ID_SHIFT
EVICTION_MASK = (1 << TOKEN_WIDTH) - 1


class Shadow(NamedTuple):
    memcg: int
    node: int
    token: int
    workingset: bool


def pack_shadow(shadow: Shadow) -> int:
    entry = shadow.token & EVICTION_MASK
    entry = (entry << MEM_CGROUP_ID_SHIFT) | shadow.memcg
    entry = (entry << NODES_SHIFT) | shadow.node
    entry = (entry << 1) | (1 if shadow.workingset else 0)
    return (entry << 1) | 1


def unpack_shadow(entry: int) -> Shadow:
    owner = entry >> 2
    return Shadow(
        memcg=(owner >> NODES_SHIFT) & ((1 << MEM_CGROUP_ID_SHIFT) - 1),
        node=owner & ((1 << NODES_SHIFT) - 1),
        token=owner >> (NODES_SHIFT + MEM_CGROUP_ID_SHIFT),
        workingset=(entry & 2) != 0,
    )
