"""docs/findings.md is current, and misses no promise that fails on a shipping version."""

from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.report.finding_table import SECTIONS, Entry
from mmproof.report.findings import markdown

PAGE = Path(__file__).parents[2] / "docs/findings.md"


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == markdown(built_in()), "run make docs"


def test_a_failing_promise_needs_an_entry():
    name = "readahead.read-around-stops"
    rest = [entry for each in SECTIONS.values() for entry in each if name not in entry.claims]
    with pytest.raises(ValueError, match=f"{name} fails on readahead@6.1"):
        markdown(built_in(), {"Rest": rest})


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("readahead.io-stays-in-file", "fails on no listed version"),
        ("readahead.first-size-comment", "no reason"),
    ],
)
def test_an_entry_needs_a_failure_and_evidence(name, cause):
    with pytest.raises(ValueError, match=cause):
        markdown(built_in(), SECTIONS | {"More": [Entry("Something", (name,))]})
