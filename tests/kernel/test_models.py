"""Which policy stands for a stable update."""

from pathlib import Path

import pytest
from msgspec.structs import replace

from mmproof.claims.catalog import built_in
from mmproof.kernel.compare import conform
from mmproof.kernel.format import read_recording
from mmproof.kernel.models import Models
from mmproof.policies.mglru.linux_6_12 import Mglru612

GUEST = Path(__file__).parents[1] / "recordings" / "guest"


@pytest.fixture
def early():
    return next(read_recording(GUEST / "6.12.100-mglru.jsonl"))[1]


@pytest.mark.parametrize(
    ("release", "matches"),
    [("6.12.9", True), ("6.12.113+a", True), ("6.12.114", False), ("", False)],
)
def test_the_release_decides_whether_activation_resets_the_tier(early, release, matches):
    outcome = conform(replace(early, kernel_release=release), Models(built_in()))
    assert (outcome.mismatch is None) == matches


def test_a_stand_in_goes_on_top_of_an_early_update(early):
    class Unchanged(Mglru612):
        name = "unchanged"

    class Resetting(Mglru612):
        name = "resetting"

        def flags_when_activated(self, flags):
            return flags._replace(usage=0)

    outcomes = [conform(early, Models(built_in(), None, (it,))) for it in (Unchanged, Resetting)]
    assert [(it.policy, it.is_failure) for it in outcomes] == [
        ("unchanged", False),
        ("resetting", True),
    ]
