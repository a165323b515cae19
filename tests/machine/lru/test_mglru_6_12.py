"""The recordings notice a missing rule, and the lists do what no recording shows."""

import random
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.pages import read, touch
from mmproof.kernel.compare import conform_file
from mmproof.kernel.models import Models
from mmproof.machine.events import PageId
from mmproof.machine.kernel import Kernel
from mmproof.machine.parts import Parts
from mmproof.machine.rmap import Mapping
from mmproof.machine.snapshot import MemoryState, snapshot, thaw
from mmproof.machine.stat import lru_gen_full
from mmproof.policies.mglru.linux_6_12 import Mglru612
from mmproof.policies.mglru.v4 import Mglru
from mmproof.policies.replacement import Backing

RECORDINGS = Path(__file__).parents[2] / "recordings" / "reclaim" / "6.12-mglru.jsonl"

MISSING = {
    "tier protection": ("tiers_refault", "positive_ctrl_err", lambda *_: True),
    "protection at the cap": ("tiers", "sort_folio", lambda self, _, *rest: self.sort_page(*rest)),
    "look-around": ("mapped", "look_around_span", lambda _, offset, pages: (offset, offset + 1)),
    "the walk": ("mapped", "visits_table", lambda *_: False),
    "the wider stall": ("tiers_refault", "is_stall", Mglru.is_stall),
}


@pytest.mark.parametrize("rule", MISSING)
def test_scenarios_fail_without(rule, tmp_path):
    kind, method, replacement = MISSING[rule]
    lines = [line for line in RECORDINGS.read_text().splitlines() if f'"kind":"{kind}"' in line]
    path = tmp_path / "some.jsonl"
    path.write_text("\n".join(lines) + "\n")
    broken = type("Broken", (Mglru612,), {"name": "", method: replacement})
    outcomes = conform_file(path, Models(built_in(), stand_ins=(broken,)))
    failure = next(each for each in outcomes if each.is_failure)
    sound = next(each for each in conform_file(path, Models(built_in())) if each.id == failure.id)
    assert not sound.is_failure


def test_thawed_lists_behave_as_live_ones_and_keep_their_sizes():
    policy, dice = Mglru612(), random.Random(0)
    config = policy.default_config()._replace(batch=2)
    parts = Parts(fault_around=False, replacement=policy, has_swap=True, tuning=config)
    files = (Backing.FILE,), (Backing.ANONYMOUS,)
    live = thaw(parts, MemoryState(), files)
    state, freed = snapshot(live), 0
    for _ in range(600):
        offset = dice.randrange(12) * 50
        operation, *arguments = dice.choice(
            [(read, PageId(0, offset))] * 3
            + [(touch, file, Mapping(file), offset) for file in (0, 1)]
            + [(Kernel.reclaim, 1)]
        )
        thawed = thaw(parts, state, files)
        result = operation(live, *arguments)
        assert operation(thawed, *arguments) == result
        freed, state = freed + (result or 0), snapshot(thawed)
        assert snapshot(live) == state
        ages = [entry.age for row in state.lists.rows[1] for entry in row]
        sizes = lru_gen_full(live)["gens"]
        assert list(sizes[::-1]) == [ages.count(age) for age in range(len(sizes))]
    assert freed > 100
