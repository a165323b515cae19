"""Each claim that is expected to hold has been seen to fail on a broken policy."""

import pytest

from benchmarks.mutation import bite

pytestmark = pytest.mark.slow

KEPT = bite.kept()
BOUNDED = "slab.share-bounds"


@pytest.mark.parametrize("name", [claim.id for claim in bite.should_hold()])
def test_a_broken_policy_breaks_the_claim(name):
    advice = f"find one with `python -m benchmarks.mutation.bite {name}`"
    assert name in KEPT, f"no broken policy is kept for {name}; {advice}"
    assert bite.bites(KEPT[name]), f"the kept trace no longer tells right from wrong; {advice}"


def test_a_trace_outlives_the_name_of_its_mutant():
    assert bite.bites(KEPT[BOUNDED] | {"broken": "renamed"})


def test_a_fault_elsewhere_does_not_count():
    elsewhere = next(name for name, it in bite.faults().items() if it.version.startswith("flags"))
    assert not bite.bites(KEPT[BOUNDED] | {"broken": elsewhere})
