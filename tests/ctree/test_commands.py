import json
import shlex
from pathlib import Path

import pytest

from mmproof.errors import InputError

FILE = "mm/readahead.c"
WITHIN = "readahead.ramp-up-within-max"
OFF, HOOK = "readahead.off-means-off", "readahead.first-mark-follows-request"
CLAMP, NO_CLAMP = "if (last > most / 2)", "if (last > most)"
CALLER = ("mm/filemap.c", "copy_out(control)", "0")
RECORDING = Path(__file__).parents[1] / "recordings" / "6.12-ext4.jsonl"


@pytest.fixture
def check(command, small):
    return lambda *more: command("check", "--tree", small, "--jobs", 1, "--timeout", 600, *more)


def statuses(printed):
    return {each["claim"]: each["status"] for each in json.loads(printed)["results"]}


def test_the_report_opens_with_what_was_read(check):
    status, _, said = check(WITHIN, HOOK)
    assert status == 0
    opening, _, rest = said.partition("readahead@tree, rules to hold")
    for words in ("Linux 6.12.999", "get_next_ra_size", "minimum folio order of 0", "MEMCG"):
        assert words in opening
    assert f"{WITHIN} proved tested" in rest
    assert f"do not apply to a tree's C: {HOOK}: it needs the model's first_window" in rest


@pytest.mark.slow
def test_a_patch_is_blamed_and_its_trace_replays_as_the_hint_says(check, command, small, diff_file):
    status, printed, said = check(WITHIN, "--patch", diff_file(FILE, CLAMP, NO_CLAMP))
    assert status == 1
    assert "RULE CHANGED: it holds on readahead@unpatched" in said
    assert "--promises" in said
    assert "breaks" not in said
    [hint] = (line for line in printed.splitlines() if "mmproof replay" in line)
    [trace] = Path("mmproof-traces").iterdir()
    assert command(*shlex.split(hint.partition("mmproof ")[2])[:-1], trace)[0] == 0
    assert command("replay", "--tree", small, trace)[0] == 1
    assert "--tree DIR" in command("replay", trace)[2]


@pytest.mark.slow
def test_what_the_tree_breaks_is_not_blamed_on_a_patch(check, small, edited, diff_file):
    (small / FILE).write_text(edited(FILE, CLAMP, NO_CLAMP).changed[FILE])
    assert check(WITHIN)[0] == 1
    status, _, said = check(WITHIN, "--patch", diff_file(FILE, "? 4 : 2", "? 3 : 2"))
    assert status == 0
    assert f"Even unpatched, the tree differs from readahead@6.12: {WITHIN}: RULE CHANGED" in said
    status, printed, _ = check(WITHIN, "--json", "--patch", diff_file(FILE, NO_CLAMP, CLAMP))
    assert (status, statuses(printed)) == (0, {WITHIN: "fixed"})
    assert json.loads(printed)["tree"]["unpatched"] == {WITHIN: "broken"}


def test_a_changed_caller_costs_just_the_verdicts_that_rest_on_it(check, small, edited):
    (small / CALLER[0]).write_text(edited(*CALLER).changed[CALLER[0]])
    stream, mapped = "readahead.windows-adjoin-in-file", "readahead.fault-around-spares-marks"
    status, printed, _ = check(stream, mapped, "--engine", "explore", "--json")
    assert (status, statuses(printed)) == (3, {stream: "unknown", mapped: "holds"})
    [change] = json.loads(printed)["tree"]["changed"]
    assert f"filemap_read (mm/filemap.c:{change['line']})" in printed


@pytest.mark.slow
def test_reports_are_written(check, diff_file):
    reports = "--html", "page.html", "--junit", "tests.xml"
    assert check(WITHIN, "--patch", diff_file(FILE, CLAMP, NO_CLAMP), *reports)[0] == 1
    assert WITHIN in Path("page.html").read_text()
    assert "<failure" in Path("tests.xml").read_text()


@pytest.mark.slow
def test_diff(command, small, diff_file):
    def diff(*edit):
        return command("diff", "--tree", small, "--timeout", 600, "--patch", diff_file(*edit))

    assert diff(FILE, "? 4 : 2", "? 8 : 2")[0] == 1
    status, _, said = diff(*CALLER)
    assert status == 3
    assert "rests on the changed filemap_read" in said


def test_list(command, small):
    listed = json.loads(command("list", "--tree", small, "--json")[1])
    assert listed["policies"] == ["readahead@tree"]
    assert {WITHIN, HOOK} & {each["claim"] for each in listed["claims"]} == {WITHIN}


@pytest.mark.slow
def test_conform(command, small, diff_file):
    assert command("conform", RECORDING, "--tree", small)[0] == 0
    path = diff_file(FILE, "? 4 : 2", "? 3 : 2")
    assert command("conform", RECORDING, "--tree", small, "--patch", path)[0] == 1


def test_simulate(command, small, diff_file):
    def run(*more):
        return command("simulate", "sequential:size=64K,request=4K", "--tree", small, *more)

    assert run("--json")[1] != run("--json", "--patch", diff_file(FILE, "? 2 : 4", "? 1 : 1"))[1]
    said = run("--patch", diff_file(*CALLER), "--patch", diff_file(FILE, "+= 1", "+= 2"))[2]
    assert "the model's code stands in: filemap_read" in said
    assert "outside what was read: widen_window" in said


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["check", "--patch", "p"], "--patch goes with --tree"),
        (["check", "--tree", "a tree", "--with", "p.py"], "do not go together"),
        (["check", "--tree", "a tree", "--headline"], "--headline chooses"),
        (["check", "--tree", "a tree", HOOK], f"{HOOK} does not apply to a tree's C"),
        (["check", "--tree", "a tree", "--patch", "p"], "p: cannot read"),
        (["check", "--tree", "a tree", "--patch", "p", "--junit", "p"], "p: cannot write"),
        (["list", "--tree", "nowhere"], "nowhere: not a folder"),
        (["diff", "readahead@6.1"], "A with B"),
        (["diff", "readahead@6.1", "readahead@6.12", "--tree", "a tree"], "A with B"),
        (["simulate", "file-server", "--tree", "a tree"], "--tree does not apply"),
    ],
)
def test_bad_usage(command, small, arguments, cause):
    with pytest.raises(InputError, match=cause):
        command(*arguments)
