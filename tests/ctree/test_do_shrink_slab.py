"""slab@6.12 against a real tree's do_shrink_slab(), as gcc compiles it.

To write the vectors again: python -m tests.ctree.test_do_shrink_slab TREE
"""

import json
import re
import sys
import tempfile
from itertools import product
from pathlib import Path
from random import Random

import pytest

from mmproof.ctree.folder import Folder
from tests.ctree.both_ways import compiled, needs_gcc
from tests.policies.vectors.test_slab import shrunk

STUBS = Path(__file__).with_name("shrinker.h").read_text()
VECTORS = Path(__file__).parents[1] / "vectors" / "shrinker.jsonl"
NUMBERS = ("freeable", "priority", "refuses", "seeks", "batch", "memcg", "memcg_aware")
SHRINK_EMPTY = -2
LARGEST = 2**60 - 1


def in_c(tree, calls, scratch):
    text = tree.read("mm/shrinker.c") or tree.read("mm/vmscan.c")
    names = ("xchg_nr_deferred", "add_nr_deferred", "do_shrink_slab")
    patterns = [r"^#define SHRINK_BATCH .*?$", *(rf"^static [\w ]+ {it}\(.*?^}}" for it in names)]
    found = [re.search(each, text, re.M | re.S) for each in patterns]
    assert all(found), f"{tree.root} has no do_shrink_slab() of the shape of Linux 6.12"
    source = "\n".join([STUBS, *(each[0] for each in found)])
    rows = [[*(call[name] for name in NUMBERS), *call["debts"]] for call in calls]
    return [{"scanned": it[0], "debts_after": it[1:]} for it in compiled(source, rows, scratch)]


def call_of(freeable, priority, refuses, seeks, batch, debts, memcg=0, memcg_aware=False):
    # The C goes round once for each batch.
    batch = max(batch, freeable >> 10) if freeable >= 2**18 else batch
    numbers = (freeable, priority, refuses, seeks, batch, memcg, memcg_aware)
    return dict(zip(NUMBERS, numbers, strict=True), debts=debts)


def edge_calls():
    sizes = (0, 1, 2, 63, 64, 65, 127, 128, 129, 4095, 4096, 2**17 - 1, 2**17, 2**31, LARGEST)
    for size, *rest in product(sizes, range(13), (False, True), (0, 1, 2, 3, 8), (0, 1, 1024)):
        for debt in (0, 1, size, 2 * size, 2 * LARGEST):
            yield call_of(size, *rest, [debt, 0, 0])


def random_calls(count):
    dice = Random(0)
    for _ in range(count):
        size = dice.getrandbits(dice.choice((4, 8, 12, 18, 32, 60)))
        yield call_of(
            size,
            priority=dice.choice((dice.randrange(3), dice.randrange(13))),
            refuses=dice.random() < 0.2,
            seeks=dice.choice((2, 0, dice.randrange(20))),
            batch=dice.choice((0, 1024, dice.randrange(300))),
            debts=[dice.randint(0, dice.choice((2 * size, 2**20))) for _ in range(3)],
            memcg=dice.randrange(3),
            memcg_aware=dice.random() < 0.8,
        )


def vectors(tree, scratch):
    calls = [*Random(0).sample(list(edge_calls()), 100), *random_calls(100)]
    pairs = enumerate(zip(calls, in_c(tree, calls, scratch), strict=True))
    return "".join(f"{json.dumps({'id': at} | call | result)}\n" for at, (call, result) in pairs)


@pytest.mark.slow
@needs_gcc
def test_the_policy_agrees_with_gcc(real, tmp_path):
    calls = [*edge_calls(), *random_calls(20_000)]
    for call, expected in zip(calls, in_c(real, calls, tmp_path), strict=True):
        assert shrunk(call) == expected, call


@needs_gcc
def test_shrink_empty_is_a_size_of_0(real, tmp_path):
    calls = list(random_calls(100))
    empty = in_c(real, [call | {"freeable": SHRINK_EMPTY} for call in calls], tmp_path)
    assert empty == [shrunk(call | {"freeable": 0}) for call in calls]


@needs_gcc
def test_the_vectors_are_what_the_c_gives(real, tmp_path):
    assert VECTORS.read_text() == vectors(real, tmp_path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        VECTORS.write_text(vectors(Folder(Path(sys.argv[1])), Path(folder)))
