"""Faults that are planted in real trees, by patterns that hold nothing of the kernel but names."""

import difflib
import json
import re

import pytest

READAHEAD, FILEMAP = "mm/readahead.c", "mm/filemap.c"
SIZES, STREAM = "readahead.first-size-covers-request", "readahead.windows-adjoin-in-file"


@pytest.fixture
def planted(real, command, tmp_path):
    """Check the tree with the first match in a function, or after a macro's name, replaced."""

    def planted(file, name, pattern, replacement, *arguments):
        text = real.read(file)
        start = re.search(rf"^[\w#][^;\n]*\b{name}\((?:[^;{{]*\{{|.*\n)", text, re.M).end()
        after = text[:start] + re.sub(pattern, replacement, text[start:], count=1)
        assert after != text
        sides = text.splitlines(keepends=True), after.splitlines(keepends=True)
        patch = tmp_path / "fault.diff"
        patch.write_text("".join(difflib.unified_diff(*sides, f"a/{file}", f"b/{file}", n=0)))
        options = "--tree", real.root, "--patch", patch, "--json", "--jobs", 1, "--timeout", 600
        status, printed, _ = command("check", *options, *arguments)
        told = json.loads(printed)
        return status, {it["claim"]: it["status"] for it in told["results"]}, told["tree"]

    return planted


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "name", "pattern", "replacement", "claim", "engine"),
    [
        (READAHEAD, "get_next_ra_size", r"\b2 \*", "3 *", "ramp-up-within-max", "z3"),
        (READAHEAD, "page_cache_sync_ra", r"\bFMODE_RANDOM\b", "0",
         "random-advice-starts-no-readahead", "explore"),
        (FILEMAP, "do_sync_mmap_readahead", r"> MMAP_LOTSAMISS", r"\g<0> * 20",
         "plain-read-around-stops", "explore"),
    ],
    ids=["no clamp", "advice ignored", "no cut-off"],
)  # fmt: skip
def test_a_fault_in_a_decision_is_refuted(planted, file, name, pattern, replacement, claim, engine):
    claim = f"readahead.{claim}"
    status, statuses, _ = planted(file, name, pattern, replacement, claim, "--engine", engine)
    assert (status, statuses) == (1, {claim: "broken"})


@pytest.mark.slow
def test_undefined_behaviour_is_a_counterexample(planted):
    fault = r"(roundup_pow_of_two\(\w+)", r"\1 - 1"
    assert planted(READAHEAD, "get_init_ra_size", *fault, SIZES)[:2] == (1, {SIZES: "broken"})


@pytest.mark.slow
def test_a_fault_in_a_caller_costs_the_verdicts_about_reads(planted):
    arguments = SIZES, STREAM, "--engine", "hypothesis"
    status, statuses, tree = planted(FILEMAP, "filemap_get_pages", " - ", " + ", *arguments)
    assert (status, statuses) == (3, {SIZES: "holds", STREAM: "unknown"})
    assert [it["name"] for it in tree["changed"]] == ["filemap_get_pages"]


@pytest.mark.slow
def test_a_fault_behind_a_replaced_macro_is_named(planted):
    fault = "include/linux/log2.h", "__roundup_pow_of_two", " - 1", ""
    status, statuses, tree = planted(*fault, SIZES)
    assert (status, statuses) == (3, {SIZES: "unknown"})
    assert [it["name"] for it in tree["changed"]] == ["__roundup_pow_of_two"]
