"""Each shared claim holds on a version, and fails once a fault is put into that version."""

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Expected
from mmproof.engines.explore import check
from mmproof.engines.job import Engine, Job, Verdict
from mmproof.machine.lru import choice
from mmproof.machine.lru.mglru_6_12 import Mglru612Lists
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.twolist.executable import ExecProtection
from mmproof.policies.twolist.split import TwoList


def broken(version, **methods):
    return type("Broken", (version,), {"name": "", **methods})


def verdict(name, policy):
    claim = built_in().claim(f"replacement.{name}")
    assert claim.expected(policy) is Expected.HOLDS
    (finding,) = check(Job(Engine.EXPLORE, policy, (claim,), built_in()))
    return finding.verdict


FAULTS = {
    "refault-is-counted-once": broken(Mglru612, counts_old_refaults=lambda _: False),
    "written-page-goes-next": broken(Mglru612, retries=lambda *_: False),
    "reclaim-frees-a-page": broken(Mglru, needs_flusher=lambda *_: True),
    "code-outlives-plain-page": broken(
        ExecProtection,
        **{
            name: getattr(TwoList, name)
            for name, value in vars(ExecProtection).items()
            if callable(value) and hasattr(TwoList, name)
        },
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_a_broken_policy_breaks_the_claim(name):
    assert verdict(name, FAULTS[name]) == Verdict.REFUTED


def test_a_survivor_that_is_not_put_back_is_missed(monkeypatch):
    class ForgetsSurvivors(Mglru612Lists):
        def shrink_folio_list(self, batch, saved):
            super().shrink_folio_list(batch, saved)
            return []

    monkeypatch.setattr(choice, "Mglru612Lists", ForgetsSurvivors)
    assert verdict("no-page-is-lost", Mglru612) == Verdict.REFUTED


def test_a_page_that_never_loses_its_tier_waits_for_ever():
    def sort_page(self, flags, *_):
        return Mglru.sort_page(self, flags, 0, False)

    sticky = broken(Mglru, sort_page=sort_page, flags_after_move=lambda _, flags: flags)
    assert verdict("unused-page-is-evicted", sticky) == Verdict.REFUTED
