"""What the page says, as far as that needs no browser."""

import re
from pathlib import Path

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.headlines import HEADLINES
from mmproof.claims.picture import Row, items, symbols
from mmproof.engines.job import Engine, Finding, Result, Verdict
from mmproof.engines.results import Outcome
from mmproof.errors import InputError
from mmproof.report.html import page
from mmproof.report.html.cells import compare
from mmproof.report.html.stepper import stepper_of
from mmproof.traces.replay import replay as replay_trace

TRACES = Path(__file__).parents[2] / "checks" / "traces"


def changes(before, after):
    rows = compare(after, [before])
    return [[(it.change, it.cell.text) for it in row.cells if it.change] for row in rows]


def test_a_strip_is_compared_page_by_page_when_it_scrolls():
    before, after = Row("", symbols("==M=....")), Row("", symbols("M=+...==", first=2))
    assert changes([before], [after]) == [[("new", "+")]]


def test_a_page_that_changes_lists_is_gone_from_one_and_new_in_the_other():
    before = [Row("active ", items(["a0", "b0"])), Row("inactive ", items([], if_empty="-"))]
    after = [Row("active ", items(["b0"])), Row("inactive ", items(["a0"]))]
    assert changes(before, after) == [[("gone", "a0")], [("new", "a0")]]


def test_a_row_that_vanishes_is_shown_as_gone():
    before = [Row("file 0: ", symbols("-_")), Row("file 1: ", symbols("_"))]
    assert changes(before, [Row("file 0: ", symbols("-"))]) == [[("gone", "_")], [("gone", "_")]]


def test_a_harness_may_draw_in_plain_text(kept, command, monkeypatch):
    name = "readahead.bounded-by-max@6.1"
    trace = kept[name]
    harness = type(built_in().harness(type(replay_trace(trace).model)))
    monkeypatch.setattr(harness, "draw", lambda _, model, step: ["<a>  b"])
    monkeypatch.setattr(harness, "legend", lambda _: "b is <mine>")
    told = command("replay", TRACES / f"{name}.json").stdout
    assert "Legend    b is <mine>\n" in told
    assert "        <a>  b\n" in told
    finding = Finding(trace.claim, Verdict.REFUTED, "a kept trace", trace)
    outcome = Outcome(
        trace.claim, trace.policy, (Result(Engine.EXPLORE, trace.policy, finding, 0),)
    )
    text = page([outcome], built_in(), False, "mmproof check")
    assert '<span class="words">&lt;a&gt;  b</span>' in text
    assert "b is &lt;mine&gt;" in text


def test_only_the_changed_line_of_a_plain_text_is_new():
    assert changes(["a", "b 1"], ["a", "b 2"]) == [[], [("new", "b 2")]]


def test_every_kept_trace_ends_where_it_breaks_and_is_drawn(kept):
    for name, trace in kept.items():
        frames = stepper_of(trace, built_in()).frames
        broken = [any(line.label == "!!" for line in frame.endings) for frame in frames]
        assert broken == [False] * (len(frames) - 1) + [trace.expected == "fails"], name
        assert frames[-1].in_loop == (trace.loop is not None), name
        assert not frames[0].in_loop, name
        if trace.moves:
            assert any(row.shape != "text" for frame in frames for row in frame.rows), name


def test_the_headlines_are_claims():
    assert set(HEADLINES) <= built_in().claims.keys()


@pytest.mark.parametrize(
    ("verdicts", "word", "title"),
    [
        ("proved tested", "proved", "All as expected."),
        ("tested bounded", "bounded", "All as expected."),
        ("unknown tested", "unknown", "INCOMPLETE"),
        ("proved refuted", "contradiction", "NOT AS EXPECTED."),
        ("skipped", "skipped", "Nothing was checked."),
    ],
)
def test_a_headline_says_no_more_than_the_engines_found(verdicts, word, title):
    claim, policy = built_in().claim(HEADLINES[0]), built_in().policy("readahead@2007")
    results = tuple(
        Result(engine, policy, Finding(claim, Verdict(verdict), f"bounds of {engine}"), 0)
        for engine, verdict in zip(Engine, verdicts.split(), strict=False)
    )
    text = page([Outcome(claim, policy, results)], built_in(), False, "mmproof check")
    assert re.findall(r"</span> 2007: (\w+)", text) == [word]
    assert f"<h1>mmproof: {title}" in text
    assert all(result.finding.bounds in text for result in results)


@pytest.mark.parametrize("target", [".", "mine.py/page.html", "mine.py", "junit.xml"])
def test_a_bad_path_is_refused_before_anything_runs(command, tmp_path, target):
    source = "raise SystemError"
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match="cannot write"):
        command("check", "--with", "mine.py", "--junit", "junit.xml", "--html", target)
    assert [path.read_text() for path in tmp_path.iterdir()] == [source]
