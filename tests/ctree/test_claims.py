import random

from mmproof.claims.catalog import built_in
from mmproof.ctree.claims import rests_on, why_not_about
from mmproof.ctree.folder import Folder
from mmproof.ctree.load import load_tree
from mmproof.ctree.watched import Part
from mmproof.policies.readahead.linux_6_18 import Linux618
from mmproof.policies.readahead.translated import MAX_FILE_PAGES, Translated

PYTHON_ONLY = {
    "request-loses-no-page",
    "position-follows-last-byte",
    "first-mark-follows-request",
    "trail-sizes-its-window",
    "folios-fit-their-window",
}


def left_out(policy):
    claims = built_in().claims_of(policy)
    return {it.id.removeprefix("readahead.") for it in claims if why_not_about(it, policy)}


def test_claims_about_python_hooks_do_not_apply(small):
    tree = load_tree(Folder(small))
    assert left_out(tree.policy) == PYTHON_ONLY
    assert left_out(tree.base) == set()


def test_nor_do_those_that_need_the_trim():
    class FromC(Translated, Linux618):
        first_size = next_size = min

    assert left_out(FromC) - PYTHON_ONLY == {
        "alignment-divides-maximum",
        "trim-takes-just-the-excess",
        "windows-never-shrink-before-trim",
        "folio-windows-monotone",
    }


def test_nor_does_a_size_rule_that_has_lost_its_shape(edited):
    folder = edited("mm/readahead.c", "last = state->size;", "last = state->async_size;")
    assert left_out(load_tree(folder).policy) - PYTHON_ONLY == {
        f"ramp-up-{it}" for it in ("never-shrinks", "reaches-max", "within-max", "slows-down")
    }


def test_what_claims_rest_on():
    def parts(name):
        return rests_on(built_in().claim(f"readahead.{name}"))

    assert parts("ramp-up-within-max") == Part.SIZES
    assert parts("windows-adjoin") == Part.READS
    assert parts("read-around-stops") == Part.FAULTS | Part.FAULT_AROUND
    assert parts("off-means-off") == Part.READS | Part.FAULTS | Part.ADVICE


def test_random_files_are_ones_that_a_tree_can_have(small):
    class Dice:
        choose = random.Random(0).choice

    policy, catalog = load_tree(Folder(small)).policy, built_in()
    for name in ("readahead.off-means-off", "readahead.windows-adjoin"):
        harness = catalog.harness(catalog.claim(name).model)
        largest = max(harness.random_settings(policy, Dice()).file_pages for _ in range(100))
        assert MAX_FILE_PAGES // 2 <= largest <= MAX_FILE_PAGES
