"""Slab balancing against the compiled C of the patch and of Linux. Every output is compared."""

import pytest

from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.interface import Kind, Pressure
from mmproof.policies.slab.linux_6_12 import Shrinker612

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


def shrunk(call):
    policy, debts = Shrinker612(), list(call["debts"])
    owner = policy.debt_owner(call["memcg"], call["memcg_aware"])
    given = {name: call[name] for name in ("freeable", "priority", "refuses", "seeks", "batch")}
    scanned, debts[owner] = policy.do_shrink_slab(debts[owner], **given)
    return {"scanned": scanned, "debts_after": debts}


@pytest.mark.records("shrinker.jsonl")
def test_do_shrink_slab(records):
    for record in records:
        assert record | shrunk(record) == record
