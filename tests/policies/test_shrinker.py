"""The shrinker of 2011 on a cache of 1,000 objects, after a scan of 32 of 1,023 pages."""

from mmproof.policies.slab.shrinker import Shrinker, Work


def shrink(deferred, answer=1000, refuses=False):
    return Shrinker().shrink_slab(deferred, answer, 32, 1023, refuses)


def test_a_refusal_to_give_a_size_leaves_no_debt():
    assert shrink(0, answer=-1) == Work(0, 0)


def test_less_than_a_batch_is_deferred():
    assert shrink(0) == Work(0, 62)


def test_a_long_debt_is_cut_to_half_the_cache():
    deferred = 0
    for _ in range(40):
        deferred = shrink(deferred, refuses=True).deferred
    assert shrink(deferred) == Work(384, 116)
