"""A tree's own loops over pages: how they are run, compared and reported."""

import json
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Unmet
from mmproof.claims.patch import load_source
from mmproof.claims.readahead.calls.model import Between, Calls, CallSettings
from mmproof.claims.readahead.models import AnyUse, Settings
from mmproof.ctree.compare import differences
from mmproof.ctree.load import load_tree, open_tree
from mmproof.ctree.loops import HEADERS, LoopingFile
from mmproof.ctree.readahead import definitions_of
from mmproof.kernel.compare import conform
from mmproof.kernel.format import read_recording
from mmproof.kernel.models import Models
from mmproof.machine.events import Fetch
from mmproof.machine.pageset import span
from mmproof.machine.symbolic.cache import RangeCache, cold_cache
from mmproof.policies.readahead.interface import Device

ROOT = Path(__file__).parents[2]
FILEMAP, READAHEAD = "mm/filemap.c", "mm/readahead.c"
FORWARD = """\
	unsigned long end = page + most;

	while (page != end && xa_load(&cache->i_pages, page))
		page++;
	return page;
"""
BY_CURSOR = """\
	XA_STATE(walk, &cache->i_pages, page);
	unsigned long passed;

	for (passed = 0; passed < most; passed++) {
		void *there = xas_next(&walk);

		if (there == NULL || xa_is_value(there))
			break;
		%s
	}
	return page + passed;
"""
IN_SINGLE_PAGES = "	do_page_cache_ra(control, state->size, state->async_size);\n"
IN_PAIRS = """\
	struct folio *pair = filemap_alloc_folio(0, 1);

	if (!filemap_add_folio(control->mapping, pair, control->_index, 0))
		control->_nr_pages = 2;
	read_pages(control);
	do_page_cache_ra(control, state->size - 2, state->async_size);
"""


def difference(folder, loop):
    return next((it for it in load_tree(folder).differences if it.loop == loop), None)


def missed(folder, pages=1):
    """The cache after a miss at page 0."""
    policy = load_tree(folder).policy()
    cache = RangeCache(100, cold_cache(), Device(32, 1, large_folios=True))
    policy.page_cache_sync_readahead(cache, policy.file_ra_state_init(32), 0, pages)
    return cache


@pytest.mark.slow
def test_the_cursor_drifts_in_a_large_folio_as_the_model_says(edited):
    assert difference(edited(FILEMAP, FORWARD, BY_CURSOR % ""), "page_cache_next_miss") is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "mend", ["xas_advance(&walk, walk.xa_index);", "xas_set(&walk, page + passed + 1);"]
)
def test_a_cursor_that_is_kept_in_step_differs_on_the_smallest_folio(edited, mend):
    found = difference(edited(FILEMAP, FORWARD, BY_CURSOR % mend), "page_cache_next_miss")
    assert found.call == "page_cache_next_miss(index=1, max_scan=2); cached: [0-1]"
    assert (found.model, found.tree) == ("returns 3", "returns 2")


def test_a_harmless_rewrite_of_a_loop_makes_no_difference(edited):
    tree = load_tree(edited(READAHEAD, "page + lookahead == end", "page == end - lookahead"))
    assert "do_page_cache_ra" in tree.why_loops
    assert not {"do_page_cache_ra", "force_page_cache_ra"} & {it.loop for it in tree.differences}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "model", "tree"),
    [
        ("page < end; page++", "page <= end; page++", "reads 0", "reads 0-1"),
        (" || xa_is_value(there)", "", "reads 0", "reads nothing"),
        ("if (is_marked)", "if (0)", "reads 0; marks 0", "reads 0"),
        ("\t\telse\n\t\t\tread_pages", "\t\tread_pages", "reads 0-1", "reads 0, and then 1"),
        ("\t}\n\tread_pages(control);", "\t}", "reads 0", "fails: page 0 is added, never read"),
        ("_index = page;\n}", "_index = page + 1;\n}", "reads 0", "fails: read_pages() gets 1"),
    ],
)
def test_a_fault_in_a_fetch_is_found_and_shrunk(edited, old, new, model, tree):
    found = difference(edited(READAHEAD, old, new), "do_page_cache_ra")
    assert found.model == model
    assert found.tree.startswith(tree)


def test_large_folios_and_what_follows_them_are_two_fetches(edited):
    cache = missed(edited(READAHEAD, IN_SINGLE_PAGES, IN_PAIRS))
    told = [(it.batch.reason.name, it.batch.size, it.pages) for it in cache.events]
    assert told == [("SEQUENTIAL_FIRST", 4, span(0, 2)), ("REMAINDER", 2, span(2, 4))]
    assert [cache.tree().folio(page).order for page in range(4)] == [1, 1, 0, 0]


@pytest.mark.slow
def test_code_that_looks_after_a_fetch_sees_what_was_fetched(edited):
    submit = "	page_cache_ra_order(control, control->ra, order);\n"
    more = """\
	control->_index = page_cache_next_miss(control->mapping, first, 64);
	do_page_cache_ra(control, 1, 0);
"""
    folder = edited(READAHEAD, submit, submit + more)
    assert "depends on what a fetch has done" in load_tree(folder).why_loops
    assert [it.pages for it in missed(folder).events] == [span(0, 4), span(4, 5)]


def test_a_loop_that_never_ends_is_an_error(edited):
    folder = edited(READAHEAD, "\tfor (page =", "\twhile (end)\n\t\t;\n\tfor (page =")
    with pytest.raises(ValueError, match="has not ended after 65,536 rounds"):
        missed(folder)


def test_a_huge_maximum_is_no_case_of_a_claim(edited):
    policy = load_tree(edited(FILEMAP, FORWARD, BY_CURSOR % "")).policy()
    AnyUse(policy, Settings(2048, 2**40)).initial()
    with pytest.raises(Unmet):
        AnyUse(policy, Settings(2**30, 2**40)).initial()


@pytest.mark.slow
def test_claims_about_runs_are_answered_and_never_proved(small, edited, command):
    (small / FILEMAP).write_text(edited(FILEMAP, "page + most;", "most + page;").read(FILEMAP))
    claims = "readahead.stream-needs-no-fallback", "readahead.ramp-up-within-max"
    status, out, _ = command("check", "--tree", small, "-j1", "--json", *claims)
    told = json.loads(out)
    runs, sizes = ([it for it in told["results"] if it["claim"] == name] for name in claims)
    assert status == 0
    assert {it["verdict"] for it in runs} == {"tested", "bounded"}
    assert all("loops are run, and not proved about" in it["bounds"] for it in runs)
    assert "proved" in {it["verdict"] for it in sizes}
    assert "page_cache_next_miss" in {it["loop"] for it in told["tree"]["loop_differences"]}


def with_own_loops(folder):
    series = folder.nearest_series()
    file = LoopingFile(definitions_of(folder, series, HEADERS), series)
    return load_source(Path("looping.py"), file.text("readahead@looping", {}))


@pytest.mark.slow
def test_the_loops_of_linux_are_the_models(real):
    tree = with_own_loops(real)
    assert list(differences(tree.policy(), tree.base())) == []


@pytest.mark.slow
@pytest.mark.parametrize("ra_pages", [3, 32, 600])
def test_the_loops_of_linux_make_the_models_fetches(real, ra_pages):
    def run(policy):
        model = Calls(policy(), CallSettings(ra_pages, 2**18 + 700, 40, policy.has_large_folios))
        state, fetches = model.initial(), []
        for action, *arguments in (
            (model.willneed, 70, 2),
            (model.willneed, 2000, 1300),
            (model.scan, 1, 600, 3, 0, Between.SECOND_SCAN),
            (model.touch, 5000, 3, 40),
        ):
            state, events = action(state, *arguments)
            fetches += [(it.batch[:4], it.pages) for it in events if isinstance(it, Fetch)]
        return fetches, state.cached, state.marks, state.tails

    tree = with_own_loops(real)
    assert run(tree.policy) == run(tree.base)


@pytest.mark.slow
def test_the_loops_of_linux_predict_the_recordings(real):
    tree = with_own_loops(real)
    models = Models(tree.catalog, stand_ins=(tree.policy,))
    paths = sorted((ROOT / "tests/recordings").rglob("*.jsonl"))
    scenarios = [it for path in paths for _, it in read_recording(path)]
    own = [it for it in scenarios if it.kernel == real.nearest_series()]
    outcomes = [conform(it, models) for it in own if not it.is_about_reclaim]
    assert outcomes and models.used
    assert [it.id for it in outcomes if it.is_failure] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["gap-scan-finds-first-gap", "handover-keeps-readahead", "trail-is-noticed"]
)
def test_the_shipped_fix_does_what_a_kernel_with_it_did(real, name):
    if real.release() != "6.12.122":
        pytest.skip("the diff has the line numbers of 6.12.122")
    fixed = open_tree(real.root, [ROOT / "samples/gap-scan.diff"])
    recorded = {it.id: it for _, it in read_recording(Path(__file__).with_name("gap-scan.jsonl"))}
    scenario = recorded[f"readahead.{name}@6.12"]
    assert conform(scenario, Models(built_in())).mismatch is not None
    assert conform(scenario, Models(fixed.catalog, stand_ins=(fixed.policy,))).mismatch is None
