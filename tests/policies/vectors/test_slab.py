"""Slab balancing against the compiled C of the patch. Every output field is compared."""

import pytest

from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.interface import Kind, Pressure

pytestmark = pytest.mark.vectors

CACHES = {
    "dcache": (Kind.DENTRY, "dentries"),
    "icache": (Kind.INODE, "inodes"),
    "dqcache": (Kind.DQUOT, "dquots"),
}
INPUTS = {"id", "gfp_fs", *Pressure._fields, *(objects for _, objects in CACHES.values())}


@pytest.mark.records("slab.jsonl")
def test_slab(records):
    policy = SlabBalancing()
    for record in records:
        pressure = Pressure(*(record[name] for name in Pressure._fields))
        predicted = {"ratio": policy.ratio(pressure)} | {
            name: policy.shrink_cache_memory(kind, record[objects], pressure, record["gfp_fs"])
            for name, (kind, objects) in CACHES.items()
        }
        assert predicted == {name: record[name] for name in record.keys() - INPUTS}, record["id"]
