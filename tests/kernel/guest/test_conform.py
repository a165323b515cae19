"""`conform --image` on the kernel that MMPROOF_IMAGE names."""

import json

import pytest

from mmproof.claims.catalog import built_in
from mmproof.kernel.guest.coverage import covered
from mmproof.kernel.models import Models

pytestmark = pytest.mark.slow


@pytest.fixture
def linux_6_12(image):
    if not image.release.startswith("6.12."):
        pytest.skip("needs an image of Linux 6.12")
    return image.path


def test_a_guest_matches_and_so_does_its_recording(mmproof, image, tmp_path):
    options = "--count", 12, "--json", "--record", "all"
    status, output, errors = mmproof("conform", "--image", image.path, *options)
    assert status == 0, output + errors
    result = json.loads(output)
    assert result["total"] == 12 and result["warnings"] <= 1
    assert [path.name for path in tmp_path.iterdir()] == ["all"]
    recorded = [json.loads(line) for line in (tmp_path / "all").read_text().splitlines()]
    assert {each["fs"] for each in recorded} == set(result["guest"]["filesystems"])
    assert {each.get("lru_gen") for each in recorded} == {None, *result["guest"]["lru_gen"]}
    assert mmproof("conform", "all")[0] == 0


def test_another_model_mismatches_and_leaves_reclaim_out(mmproof, linux_6_12):
    options = "--kernel", "6.1", "--count", 12, "--save", "kept"
    status, output, _ = mmproof("conform", "--image", linux_6_12, *options)
    assert status == 1 and "Left out: reclaim" in output
    assert mmproof("conform", "kept")[0] == 0
    assert mmproof("conform", "kept", "--kernel", "6.1")[0] == 1


def test_6_12_has_both_kinds_of_folio_and_of_reclaim(linux_6_12, guest):
    hosts, lrus, left_out = covered(guest, Models(built_in()))
    assert {host.fs: host.large_folios for host in hosts} == {"ext4": False, "xfs": True}
    assert (lrus, left_out) == ([0, 7], [])
