"""`diff` sees what only the model of priorities and cgroups can vary."""

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.slab.cgroups import TwoCgroups
from mmproof.engines.diff.comparison import compare, subjects_of
from mmproof.engines.job import Options, Verdict
from mmproof.policies.slab.linux_6_12 import NO_MEMCG, Shrinker612


class OneDebt(Shrinker612):
    name = "slab@one-debt"

    def debt_owner(self, memcg, is_memcg_aware):
        return NO_MEMCG


class CheapObjectsStay(Shrinker612):
    name = "slab@cheap-objects-stay"

    def new_work(self, freeable, priority, seeks):
        return super().new_work(freeable, priority, seeks) if seeks else 0


@pytest.mark.parametrize("changed", [OneDebt, CheapObjectsStay])
def test_a_change_to_cgroups_or_seeks_is_a_difference(changed):
    versions = (Shrinker612, changed)
    assert subjects_of(built_in(), versions)[0].model is TwoCgroups
    assert next(compare(built_in(), versions, Options())).verdict is Verdict.REFUTED
