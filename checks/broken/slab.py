"""Slab balancing with one thing wrong."""

from benchmarks.mutation.faults import replaces
from mmproof.policies.slab.balancing import SlabBalancing


@replaces(SlabBalancing, "entries", "slab@2002")
def share_is_rounded_down(real, policy, objects, ratio):
    return real(policy, objects, ratio) - 1
