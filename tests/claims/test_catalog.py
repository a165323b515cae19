"""The catalog: what it finds, what selectors choose, and how expectations are inherited."""

from types import ModuleType

import pytest

from mmproof.claims.catalog import Catalog, built_in
from mmproof.claims.language import Expected
from mmproof.claims.readahead.streams import OneStream, StreamModel, ThrashedStream
from mmproof.errors import InputError
from mmproof.policies.readahead.legacy import Legacy
from mmproof.policies.readahead.ondemand import OnDemand

BOUNDED, OVERLAP = "readahead.bounded-by-max", "readahead.windows-never-overlap"


def selected(*selectors):
    return {(claim.id, policy.name) for claim, policy in built_in().select(selectors)}


def extended(**members):
    module = ModuleType("extension")
    vars(module).update(members)
    return Catalog([*built_in().modules, module])


@pytest.mark.parametrize("claim", built_in().claims.values(), ids=lambda claim: claim.id)
def test_a_claim_has_a_promise_a_source_and_a_policy(claim):
    assert claim.promise.endswith(".")
    assert claim.source
    assert selected(claim.id)


def test_a_claim_applies_to_the_versions_that_its_annotation_names():
    claims = built_in().claims
    assert claims[BOUNDED].applies_to(Legacy) and claims[BOUNDED].applies_to(OnDemand)
    assert not claims["readahead.mark-fires-once"].applies_to(Legacy)
    assert not claims["readahead.thrashing-backs-off"].applies_to(OnDemand)


def test_a_policy_and_a_claim_narrow_each_other():
    assert selected(BOUNDED, "readahead@2007") == {(BOUNDED, "readahead@2007")}
    assert {policy for _, policy in selected("readahead@legacy")} == {"readahead@legacy"}


def test_selectors_of_one_kind_add_up():
    assert selected(BOUNDED, OVERLAP) == selected(BOUNDED) | selected(OVERLAP)
    assert selected(BOUNDED) < selected("readahead") <= selected()


def test_case_does_not_matter():
    assert selected(BOUNDED.upper()) == selected(BOUNDED)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("readahed", "readahead"), ("readahead@legcy", "readahead@legacy"), (BOUNDED[10:], BOUNDED)],
)
def test_a_mistyped_selector_suggests_the_nearest(typed, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        selected(typed)


def test_a_new_version_is_found_and_inherits_what_is_expected():
    heir = type("Heir", (OnDemand,), {"name": "readahead@heir"})
    changes = {"name": "readahead@rebel", "fixes": (OVERLAP,), "breaks": (BOUNDED,)}
    rebel = type("Rebel", (heir,), changes)
    catalog = extended(heir=heir, rebel=rebel)
    assert catalog.policy("readahead@heir") is heir
    claims = [catalog.claim(BOUNDED), catalog.claim(OVERLAP)]
    assert [claim.expected(heir) for claim in claims] == [Expected.HOLDS, Expected.FAILS]
    assert [claim.expected(rebel) for claim in claims] == [Expected.FAILS, Expected.HOLDS]


def test_a_name_cannot_be_taken_twice():
    with pytest.raises((ValueError, InputError), match="readahead@2007 is defined twice"):
        extended(twin=type("Twin", (OnDemand,), {"name": "readahead@2007"}))


def test_a_model_gets_the_harness_of_its_nearest_ancestor():
    assert built_in().harness(OneStream).model is StreamModel
    assert built_in().harness(ThrashedStream).model is ThrashedStream
