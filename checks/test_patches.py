"""Each correct change in patches/ keeps the promises of its base, and the proofs."""

from pathlib import Path

import pytest

import mmproof
from mmproof.engines.results import Status
from mmproof.report.wording import account

PATCHES = sorted((Path(__file__).parent / "patches").glob("*.py"))


@pytest.mark.parametrize("path", PATCHES, ids=lambda path: path.stem)
def test_a_correct_patch_breaks_no_promise_and_has_no_unknown(path):
    outcomes = mmproof.check(path, timeout=300, jobs=1)
    assert any(each.claim.is_promise for each in outcomes)
    assert not {
        each.claim.id: account(each)
        for each in outcomes
        if each.status is Status.UNKNOWN or (each.claim.is_promise and each.exit(strict=False))
    }
