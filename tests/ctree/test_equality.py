"""A tree's C against the model: what is proved equal, what differs, and what carries over."""

import json

import pytest

from mmproof.ctree import equality
from mmproof.ctree.folder import Folder
from mmproof.ctree.load import load_tree
from mmproof.engines import z3
from mmproof.engines.carried import equalities, is_equal, uncompared
from mmproof.engines.job import Engine, Job, Options, Verdict
from mmproof.engines.patched import check_patch
from mmproof.engines.runner import run_jobs

READAHEAD, FILEMAP = "mm/readahead.c", "mm/filemap.c"
OPTIONS = Options(timeout=600)
HUGE = FILEMAP, "state->async_size = HPAGE_PMD_NR;", "state->async_size = HPAGE_PMD_NR / 2;"


def solved(tree, *claims):
    return list(z3.check(Job(Engine.Z3, tree.policy, claims, tree.catalog, OPTIONS)))


def assert_all_proved(tree):
    assert [it.verdict for it in solved(tree, *equalities(tree))] == [Verdict.PROVED] * 7
    assert not uncompared(tree)


@pytest.mark.slow
def test_other_words_for_the_same_decisions_are_proved_equal(small):
    assert_all_proved(load_tree(Folder(small)))


@pytest.mark.slow
def test_a_release_is_proved_equal(real):
    assert_all_proved(load_tree(real))


EDITS = {
    "a huge mapping": (equality.fault_miss_equals_model, *HUGE),
    "an executable mapping": (
        equality.fault_hit_equals_model, FILEMAP,
        "if (folio_test_readahead(hit))",
        "if (folio_test_readahead(hit) && !(fault->vma->vm_flags & VM_EXEC))",
    ),
    "a congested miss": (
        equality.miss_equals_model, READAHEAD,
        "force_page_cache_ra(control, 1);",
        "force_page_cache_ra(control, 1 + blk_cgroup_congested());",
    ),
    "a congested mark": (
        equality.mark_equals_model, READAHEAD, "if (blk_cgroup_congested())", "if (0)",
    ),
    "the device at open": (
        equality.open_equals_model, READAHEAD,
        "(cache->host)->ra_pages;",
        "(cache->host)->ra_pages + inode_to_bdi(cache->host)->io_pages;",
    ),
    "a shorter scan": (equality.mark_equals_model, READAHEAD, "page + 1, most)", "page + 1, 99)"),
    "the edge of the gap": (equality.mark_equals_model, READAHEAD, "page > most", "page >= most"),
    "the folio order": (
        equality.mark_equals_model, READAHEAD, "pages, folio_order(hit));", "pages, 0);",
    ),
    "one far page": (
        equality.miss_equals_model, READAHEAD,
        "page && request", "page != 1UL << 50 && page && request",
    ),
    "the next size": (equality.next_size_equals_model, READAHEAD, "< most / 16", "<= most / 16"),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_a_difference(edited, name):
    claim, *edit = EDITS[name]
    tree = load_tree(edited(*edit))
    (finding,) = solved(tree, claim)
    assert finding.verdict is Verdict.REFUTED


@pytest.mark.slow
def test_proofs_and_counterexamples_carry_over(small):
    tree = load_tree(Folder(small))
    names = "readahead.stream-keeps-pipeline-above-one", "readahead.windows-adjoin-in-file"
    claims = list(map(tree.catalog.claim, names))
    kept, broken = (it.results[0] for it in check_patch(tree, claims, OPTIONS, [Engine.Z3], 1))
    assert (kept.policy, kept.finding.verdict) == (tree.policy, Verdict.PROVED)
    assert kept.finding.bounds.startswith("each entry point is proved equal to that of readahead@")
    assert broken.finding.trace.policy is tree.policy


@pytest.mark.slow
def test_nothing_carries_over_to_a_tree_that_differs(edited):
    tree = load_tree(edited(READAHEAD, "state->prev_pos = -1;", "state->prev_pos = 0;"))
    assert not is_equal(tree, [], OPTIONS, lambda jobs: run_jobs(jobs, 1))


def test_nothing_carries_over_past_a_method_that_is_not_compared(small):
    tree = load_tree(Folder(small))
    tree.policy.fall_back = tree.base.fall_back
    assert uncompared(tree) == ["fall_back"]
    assert not is_equal(tree, [], OPTIONS, lambda jobs: pytest.fail("the solver is not needed"))


@pytest.mark.slow
def test_an_earlier_difference_does_not_hide_a_patch(command, small, edited, diff_file):
    claim = equality.fault_miss_equals_model.id
    earlier = edited(FILEMAP, "state->ra_pages / 4", "state->ra_pages / 8")
    (small / FILEMAP).write_text(earlier.changed[FILEMAP])

    def status(*edit):
        arguments = "--tree", small, "--patch", diff_file(*edit), "--engine", "z3", "--jobs", 1
        return command("check", *arguments, "--timeout", 600, claim)[0]

    assert status(*HUGE) == 1
    assert status(READAHEAD, "state->prev_pos = -1;", "state->prev_pos = 0;") == 0


@pytest.mark.slow
def test_diff_names_the_entry_point_and_the_input(command, small, diff_file):
    arguments = "--tree", small, "--patch", diff_file(*HUGE), "--timeout", 600, "--json"
    status, printed, _ = command("diff", "readahead@6.12", *arguments)
    told = json.loads(printed)
    assert (status, told["reason"]) == (1, "in do_sync_mmap_readahead()")
    assert "hugepage=true" in told["call"]["text"]
    assert "page_cache_sync_ra(): proved equal" in told["bounds"]


@pytest.mark.slow
def test_a_changed_loop_does_not_hide_a_changed_decision(command, small, diff_file, tmp_path):
    loop = diff_file(FILEMAP, "most > 1 && page != ULONG_MAX", "page != ULONG_MAX && most > 1")
    tree = "--tree", small, "--patch", loop
    check = equality.fault_miss_equals_model.id, "--jobs", 1, "--timeout", 600, "--save", "out"
    assert command("check", *tree, *check)[0] == 0
    tree += "--patch", diff_file(*HUGE)
    assert command("check", *tree, *check)[0] == 1
    (trace,) = (tmp_path / "out").iterdir()
    assert "sets async_size=256" in command("replay", *tree, trace)[2]
