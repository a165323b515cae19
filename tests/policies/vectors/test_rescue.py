"""Thrashing protection against the compiled C of the patch. Every output field is compared."""

import pytest

from mmproof.machine.events import PageId
from mmproof.machine.rescuer import Rescuer, RescuerState
from mmproof.policies.rescue.interface import Level
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired

pytestmark = pytest.mark.vectors

INPUTS = {"id", "files", "list"}


def run(policy, record):
    files, active = record["files"], set()
    rescuer = Rescuer(
        policy, RescuerState(), active.__contains__, lambda file: files[file]["kind"] == "file"
    )
    for number, file in enumerate(files):
        for offset, symbol in enumerate(file["pages"], file["base"]):
            if symbol != ".":
                is_active, level = divmod("_-=#ABCD".index(symbol), 4)
                rescuer.added(PageId(number, offset), Level(level))
                if is_active:
                    active.add(PageId(number, offset))
    saved = rescuer.consider([PageId(*pair) for pair in record["list"]])
    assert rescuer.counters["readahead_rescue"] == len(saved), record["id"]
    return {"saved": [list(page) for page in saved], "aging": rescuer.counters["smooth_aging"]}


@pytest.mark.records("rescue.jsonl")
@pytest.mark.parametrize("policy", [Rescue, Repaired], ids=lambda policy: policy.name)
def test_rescue_ra_pages(records, policy):
    """Each record is a first scan, on which the repair must change nothing."""
    for record in records:
        expected = {name: value for name, value in record.items() if name not in INPUTS}
        assert run(policy(), record) == expected, record["id"]
