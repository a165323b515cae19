import json
from pathlib import Path

import pytest

import mmproof

ROOT = Path(__file__).parents[3]
NEXT = "    def get_next_ra_size(self, current, maximum):\n        "
FIRST = "    def get_init_ra_size(self, size, maximum):\n        return 8 if size <= 8 else 32"
WITHIN = "readahead.ramp-up-within-max"
COMMENT = "readahead.first-size-comment"


def rows(run, *fields):
    return [tuple(row[each] for each in fields) for row in json.loads(run.stdout)["results"]]


def test_one_wrong_input_is_found_and_replays(write, command):
    file = write(f"{NEXT}return maximum + (current == 0x123456789ABCDEF1)")
    run = command("check", "--with", file, WITHIN, "--engine", "z3", "--json")
    assert run.exit_code == 1
    assert rows(run, "policy", "status", "changed") == [("readahead@mine", "broken", True)]
    ((trace,),) = rows(run, "trace")
    assert command("replay", "--with", file, trace).exit_code == 0
    assert command("replay", "--with", file, "--policy", "readahead@2007", trace).exit_code == 1
    with pytest.raises(mmproof.InputError, match="give --with FILE"):
        mmproof.replay(trace)


def test_a_fix_is_pointed_out_and_passes(write, command):
    run = command("check", "--with", write(FIRST), COMMENT)
    assert run.exit_code == 0
    assert "FIXED: it fails on readahead@2007, and is now proved" in run.stdout
    kept = ROOT / "checks" / "traces" / f"{COMMENT}@2007.json"
    assert mmproof.replay(kept, "mine.py").ending == "holds"


def test_a_fix_that_is_only_said_fails(write):
    (outcome,) = mmproof.check(write(f"    fixes = ({COMMENT!r},)"), COMMENT, engines=["z3"])
    assert outcome.status == "broken"


@pytest.mark.parametrize(
    ("result", "status"), [("int(maximum / 2) // 2", 3), ("maximum / 1 + 9", 1)]
)
def test_outside_the_subset_is_unknown_unless_refuted(write, command, result, status):
    run = command("check", "--with", write(f"{NEXT}return {result}"), WITHIN)
    assert run.exit_code == status
    assert "z3: unknown: mine.py:5: `/`" in run.stdout


def test_a_claim_made_vacuous_is_reported(write, command):
    file = write(
        "    def do_page_cache_readahead(self, cache, b): cache.fill(b, b.start + 1, b.end)"
    )
    run = command("check", "--with", file, "readahead.mark-starts-readahead", "--engine", "explore")
    assert run.exit_code == 0
    assert "now vacuous" in run.stdout


def test_a_vacuous_claim_of_the_file_is_an_error(write, command):
    file = write('    pass\n@claim("readahead.none")\ndef none(p: OnDemand, n: U64): assume(n < 0)')
    assert command("check", "--with", file, "readahead.none", "--engine", "z3").exit_code == 2


@pytest.mark.slow
def test_a_policy_that_never_returns_is_named_for_each_claim(write):
    file = write(f"{NEXT}while True: pass")
    claims = (WITHIN, "readahead.bounded-by-max", "readahead.off-means-off")
    outcomes = mmproof.check(file, *claims, engines=["hypothesis"], timeout=2)
    assert [each.status for each in outcomes] == ["unknown"] * 3
    reasons = [each.results[0].finding.bounds for each in outcomes]
    assert all(reason.startswith("timed out") for reason in reasons)
    assert any("get_next_ra_size at mine.py:4 did not return" in reason for reason in reasons)


def test_runs_are_checked_without_tlc(write, command):
    file = write("    def readpage(self, cache, page): pass")
    run = command("check", "--with", file, "readahead.wanted-page-is-delivered", "--json")
    assert run.exit_code == 1
    assert rows(run, "engine", "verdict") == [
        (e, "refuted") for e in ("z3", "hypothesis", "explore")
    ]
    with pytest.raises(mmproof.InputError, match="TLC"):
        command("check", "--with", file, "--engine", "tlc")


@pytest.mark.parametrize("selector", ["slab", "readahead@legacy", "readahead.thrashing-backs-off"])
def test_a_selector_of_another_policy_is_refused(write, command, selector):
    with pytest.raises(mmproof.InputError, match="selects no claim of readahead@mine"):
        command("check", "--with", write("    pass"), selector)


def test_conform_uses_the_file(write, command, tmp_path):
    lines = (ROOT / "tests" / "recordings" / "6.1-ext4.jsonl").read_text().splitlines(True)
    recording, file = tmp_path / "some.jsonl", tmp_path / "today.py"
    recording.write_text("".join(lines[:20]))
    file.write_text(command("new", "readahead@6.1").stdout)
    assert command("conform", "--with", file, recording).exit_code == 0
    file.write_text(f"{file.read_text()}{FIRST}")
    assert command("conform", "--with", file, recording).exit_code == 1
    with pytest.raises(mmproof.InputError, match="readahead@mine was not used"):
        command("conform", "--with", write("    pass"), recording)


@pytest.mark.parametrize(
    ("action", "arguments", "message"),
    [("raed", {}, "'read'"), ("read", {"start": -1}, "start"), ("resume", {}, "not possible")],
)
def test_a_run_refuses_a_bad_action_and_stays_as_it_was(action, arguments, message):
    run = mmproof.Run("readahead@2007", "readahead.bounded-by-max", ra_pages=4, file_pages=9)
    with pytest.raises(mmproof.InputError, match=message):
        run.do(action, **arguments)
    assert run.steps == []
