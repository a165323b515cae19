"""Slab balancing with one thing wrong."""

from benchmarks.mutation.faults import replaces
from mmproof.policies.slab.balancing import SlabBalancing
from mmproof.policies.slab.linux_6_12 import Shrinker612
from mmproof.policies.slab.shrinker import Shrinker


@replaces(SlabBalancing, "entries", "slab@2002")
def share_is_rounded_down(real, policy, objects, ratio):
    return real(policy, objects, ratio) - 1


@replaces(Shrinker, "delta", "slab@2011")
def share_is_divided_first(real, policy, max_pass, nr_pages_scanned, lru_pages):
    return nr_pages_scanned // (lru_pages + 1) * 2 * max_pass


@replaces(Shrinker, "delta", "slab@2011")
def share_is_of_the_batch(real, policy, max_pass, nr_pages_scanned, lru_pages):
    return real(policy, max_pass, nr_pages_scanned, min(lru_pages, 32))


@replaces(Shrinker, "delta", "slab@2011")
def share_is_inverted(real, policy, max_pass, nr_pages_scanned, lru_pages):
    return real(policy, max_pass, lru_pages, nr_pages_scanned)


@replaces(Shrinker, "shrink_slab", "slab@2011")
def debt_is_forgotten(real, policy, deferred, *call, **named):
    return real(policy, 0, *call, **named)


@replaces(Shrinker, "max_pass", "slab@2011")
def size_is_unsigned(real, policy, answer):
    return answer % 2**64


@replaces(Shrinker, "limit_wind_up", "slab@2011")
def debt_winds_up(real, policy, total_scan, delta, max_pass):
    return total_scan


@replaces(SlabBalancing, "entries", "slab@2002")
def small_cache_is_skipped(real, policy, objects, ratio):
    return real(policy, objects, ratio) if objects >= 128 else 0


@replaces(Shrinker612, "debt_owner", "slab@6.12")
def debt_is_shared(real, policy, memcg, is_memcg_aware):
    return real(policy, memcg, False)


@replaces(Shrinker612, "new_work", "slab@6.12")
def priority_is_inverted(real, policy, freeable, priority, seeks):
    return real(policy, freeable, 12 - priority, seeks)
