"""Which policy stands for a stable update."""

from pathlib import Path

import pytest
from msgspec.structs import replace

from mmproof.claims.catalog import built_in
from mmproof.kernel.compare import conform
from mmproof.kernel.format import read_recording
from mmproof.kernel.models import Models
from mmproof.machine.kernel import Kernel
from mmproof.machine.parts import Parts
from mmproof.machine.stat import memory_stat
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.twolist.linux_6_12 import Workingset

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


@pytest.mark.parametrize(("release", "matches"), [("6.12.117", True), ("6.12.118", False)])
def test_the_release_decides_whether_a_pass_ends_early(release, matches):
    *_, (_, scenario) = read_recording(GUEST / "6.12.100-mglru.jsonl")
    outcome = conform(replace(scenario, kernel_release=release), Models(built_in()))
    assert (outcome.mismatch is None) == matches


def test_without_smp_a_page_is_activated_at_once():
    def active_pages(smp):
        kernel = Kernel(Parts(replacement=Workingset(), smp=smp))
        kernel.create(0, 2 * 4096)
        kernel.open(0, 0)
        kernel.pread(0, 0, 2 * 4096)
        kernel.settle()
        kernel.pread(0, 0, 4096)
        return memory_stat(kernel)["active_file"]

    assert (active_pages(smp=True), active_pages(smp=False)) == (0, 1)
