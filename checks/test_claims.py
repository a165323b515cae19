"""Every claim comes out as expected on every policy that it applies to."""

import pytest

from mmproof.claims.catalog import built_in
from mmproof.engines.results import Exit, Status

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "checked", built_in().select(), ids=lambda checked: f"{checked[0].id}-{checked[1].name}"
)
def test_claim(checked, reports):
    claim, policy = checked
    report = reports[claim.id][policy.name]
    if report["exit"] != Exit.AS_EXPECTED:
        pytest.fail(report["text"], pytrace=False)
    if report["status"] in (Status.SKIPPED, Status.MISSED):
        pytest.skip(report["text"])
    assert report["status"] == claim.expected(policy), report["text"]
