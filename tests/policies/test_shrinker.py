"""Single calls of the shrinkers of 2011 and 6.12."""

import pytest

from mmproof.policies.slab.linux_6_12 import Shrinker612, priority_of
from mmproof.policies.slab.shrinker import Shrinker, Work


def shrink(deferred, answer=1000, refuses=False):
    """That of 2011, after a scan of 32 of 1,023 pages."""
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


@pytest.mark.parametrize(
    ("scanned", "priority"), [(1, 12), (256, 12), (257, 11), (2**19, 1), (2**19 + 1, 0), (2**21, 0)]
)
def test_a_scan_stands_for_the_lightest_pass_that_covers_it(scanned, priority):
    assert priority_of(scanned, 2**20) == priority


@pytest.mark.parametrize(("objects", "scanned"), [(2**17 - 1, 0), (2**17, 128)])
def test_in_6_12_the_lightest_priority_reaches_only_a_large_cache(objects, scanned):
    assert Shrinker612().do_shrink_slab(2 * objects, objects, 12).scanned == scanned
