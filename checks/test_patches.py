"""Each correct change in patches/ keeps the promises of its base, and the proofs."""

from pathlib import Path

import pytest

import mmproof
from mmproof.claims.language import Expected
from mmproof.claims.patch import load_patch
from mmproof.engines.results import Status
from mmproof.report.wording import account

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parent / "patches"
PATCHES = sorted(FOLDER.glob("*.py"))
HARD_FOR_THE_SOLVER = ("good_trim_with_ffs", "good_order_by_loop", "good_new_state_field")
FLAGGED = {"good_aging_by_generations": {"replacement.working-set-survives-stream"}}
"""Promises that a correct change does break. docs/trust.md says why they stand."""


def expected_to_hold(path):
    patch = load_patch(path)
    claims = patch.catalog.claims_of(patch.policy)
    return [claim for claim in claims if claim.expected(patch.policy) is Expected.HOLDS]


def troubles(path, claims, *engines):
    assert claims
    outcomes = mmproof.check(path, *(it.id for it in claims), engines=engines, timeout=300, jobs=1)
    return {
        each.claim.id: account(each)
        for each in outcomes
        if each.status is Status.UNKNOWN or (each.claim.is_promise and each.exit(strict=False))
    }


@pytest.mark.parametrize("path", PATCHES, ids=lambda path: path.stem)
def test_a_correct_patch_breaks_no_promise(path):
    promises = [claim for claim in expected_to_hold(path) if claim.is_promise]
    found = troubles(path, promises, "explore", "hypothesis")
    assert set(found) == FLAGGED.get(path.stem, set()), found


@pytest.mark.parametrize("name", HARD_FOR_THE_SOLVER)
def test_the_solver_takes_what_kernel_code_is_made_of(name):
    path = FOLDER / f"{name}.py"
    assert not troubles(path, expected_to_hold(path), "z3")


def test_a_new_field_in_the_state_changes_no_rule_about_a_function():
    path = FOLDER / "good_new_state_field.py"
    claims = [claim.id for claim in expected_to_hold(path) if claim.model is None]
    outcomes = mmproof.check(path, *claims, engines=["hypothesis"], jobs=1)
    assert {each.status for each in outcomes} == {Status.HOLDS}
