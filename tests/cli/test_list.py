"""`mmproof list`, and the page that lists the claims."""

import json
from pathlib import Path

from mmproof.claims.catalog import built_in
from mmproof.report.listing import by_claim, markdown

CLAIM = built_in().claim("readahead.windows-never-overlap")


def test_every_claim_is_listed(mmproof):
    assert built_in().claims.keys() <= set(mmproof("list").stdout.splitlines())


def test_one_claim_is_listed_in_full(mmproof):
    words = " ".join(mmproof("list", CLAIM.id, "readahead@2007").stdout.split())
    for text in (CLAIM.promise, CLAIM.assumptions, CLAIM.source, "fails on readahead@2007"):
        assert text in words


def test_json_says_what_is_expected_of_each_version(mmproof):
    done = mmproof("list", CLAIM.id, "readahead@legacy", "readahead@2007", "--json")
    (claim,) = json.loads(done.stdout)["claims"]
    assert claim["expected"] == {"readahead@legacy": "holds", "readahead@2007": "fails"}


def test_the_page_of_claims_is_current():
    page = (Path(__file__).parents[2] / "docs" / "claims.md").read_text(encoding="utf-8")
    is_current = page == markdown(by_claim(built_in().select()))
    assert is_current, "docs/claims.md is out of date; run `make docs`"


def test_samples_are_copied_and_none_is_overwritten(mmproof, folder):
    (folder / "samples").mkdir()
    (folder / "samples" / "eager.diff").write_text("mine")
    assert "samples/eager.diff (kept)" in mmproof("samples").stdout
    assert (folder / "samples" / "eager.diff").read_text() == "mine"
    assert mmproof("conform", "samples/recording.jsonl").returncode == 0
