"""Reclaim's small functions against the model, in words of our own and in real trees."""

import json

import pytest

from mmproof.errors import InputError

VMSCAN = """\
#define MIN_LRU_BATCH 64
enum verdict { FREE, FREE_IF_CLEAN, STAY, PROMOTE };
struct ctrl_pos { unsigned long refaulted; unsigned long total; int gain; };

static enum verdict folio_check_references(struct folio *page, struct scan_control *scan)
{
	unsigned long kinds;
	int uses = folio_referenced(page, 1, scan->group, &kinds);
	bool was_seen = folio_test_clear_referenced(page), is_file = folio_is_file_lru(page);

	if (uses == 0)
		return was_seen && is_file ? FREE_IF_CLEAN : FREE;
	folio_set_referenced(page);
	return uses > 1 || was_seen || (is_file && kinds & VM_EXEC) ? PROMOTE : STAY;
}

static int lru_tier_from_refs(int count) { return fls(count); }

static bool positive_ctrl_err(struct ctrl_pos *aim, struct ctrl_pos *seen)
{
	if (seen->refaulted < MIN_LRU_BATCH)
		return true;
	return (aim->refaulted + 1) * seen->total * seen->gain >=
		seen->refaulted * (aim->total + MIN_LRU_BATCH) * aim->gain;
}

static bool should_run_aging(struct lruvec *lists, unsigned long last, bool swaps,
				unsigned long *nr_to_scan)
{
	unsigned long first = min_seq[1], all = 0, at;

	for (at = first; at <= last; at++)
		all += lrugen->nr_pages[at % 4][1][0];
	*nr_to_scan = last - first > 1 ? all : 0;
	if (last - first != 2)
		return last - first < 2;
	return 2 * lrugen->nr_pages[last % 4][1][0] > all ||
		4 * lrugen->nr_pages[first % 4][1][0] < all;
}
"""


@pytest.fixture
def compared(command, small):
    with (small / "include/linux/mm.h").open("a") as header:
        header.write("#define VM_LOCKED 0x2000\n")

    def compared(old="", new="", version="mglru@6.12"):
        assert old in VMSCAN
        (small / "mm/vmscan.c").write_text(VMSCAN.replace(old, new))
        status, printed, _ = command("diff", version, "--tree", small, "--timeout", 600, "--json")
        return status, json.loads(printed)

    return compared


@pytest.mark.parametrize(("version", "functions"), [("mglru@6.12", 4), ("twolist@6.12", 1)])
def test_they_are_proved_equal(compared, version, functions):
    status, told = compared(version=version)
    assert (status, told["verdict"], len(told["bounds"])) == (0, "proved", functions)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "function"),
    [
        ("uses > 1", "uses > 2", "folio_check_references"),
        ("kinds & VM_EXEC", "kinds & (VM_EXEC | 8)", "folio_check_references"),
        ("\tfolio_set_referenced(page);", "", "folio_check_references"),
        ("fls(count)", "count", "lru_tier_from_refs"),
        ("seen->refaulted < MIN", "aim->refaulted < MIN", "positive_ctrl_err"),
        ("> all ||", ">= all ||", "should_run_aging"),
        ("? all : 0", "? all : 1", "should_run_aging"),
    ],
)
def test_an_edit_is_named(compared, old, new, function):
    status, told = compared(old, new)
    assert (status, told["reason"]) == (1, f"in {function}()")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("uses == 0", "uses == 0 || lru_gen_enabled()", r"vmscan.c:11: .*lru_gen_enabled"),
        ("\t\treturn true;", "\t\treturn aim->gain++;", "vmscan.c:22: a write to ctrl_pos.gain"),
        ("int lru_tier_from_refs", "int renamed", "has no lru_tier_from_refs"),
    ],
)
def test_what_is_not_modelled_is_refused(compared, old, new, cause):
    with pytest.raises(InputError, match=cause):
        compared(old, new)


def test_linux_6_12_is_proved_equal(command, real):
    if real.nearest_series() != "6.12":
        pytest.skip("only the reclaim of Linux 6.12 has a model")
    assert command("diff", "mglru@6.12", "--tree", real.root, "--timeout", 600)[0] == 0
