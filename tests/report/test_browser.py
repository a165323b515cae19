"""The page in headless Chromium. Every visit also checks that no request leaves it."""

import json

import pytest

from mmproof.claims.catalog import built_in
from mmproof.engines.job import Engine, Finding, Result, Verdict
from mmproof.engines.results import Outcome
from mmproof.report.html import page

pytestmark = pytest.mark.slow

SHOWN = (
    "readahead.miss-reads-missed-page@2007",
    "readahead.bounded-by-max@6.1",
    "rescue.no-page-pinned@2005",
    "replacement.stream-evicts-unused-page@twolist@exec",
)
MARKUP = "</script><img src=x onerror=alert(1)><!-- {{ 7*7 }} &amp; '"


@pytest.fixture(scope="module")
def report(kept, tmp_path_factory):
    outcomes = []
    for trace in (kept[name] for name in SHOWN):
        finding = Finding(trace.claim, Verdict.REFUTED, "a kept trace", trace)
        result = Result(Engine.EXPLORE, trace.policy, finding, 0)
        outcomes.append(Outcome(trace.claim, trace.policy, (result,)))
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_text(page(outcomes, built_in(), False, "mmproof check"), encoding="utf-8")
    return path


def shown(tab):
    (frame,) = tab.locator(".frames > li:visible").all_inner_texts()
    return frame


def press(tab, *keys):
    for key in keys:
        tab.keyboard.press(key)


def test_the_keyboard_finds_a_claim_and_steps_through_it(visit, report):
    tab = visit(report)
    press(tab, "/")
    tab.keyboard.insert_text("MISSED-page 2007")
    assert tab.locator(".check:visible").count() == 1
    press(tab, "Tab", "Tab", "Tab", "Enter", "ArrowLeft")
    assert "The initial state" in shown(tab)
    press(tab, "ArrowRight")
    assert "Action 1:" in shown(tab)
    assert tab.locator(".strip ins:visible").count() > 0
    press(tab, "End", "ArrowRight")
    assert "the promise breaks here" in shown(tab)
    press(tab, "ArrowLeft")
    assert "the promise breaks" not in shown(tab)
    press(tab, "Home")
    assert "The initial state" in shown(tab)

    # A link opens its row even though the filter hides it.
    tab.locator("#headlines a", has_text="2005").press("Enter")
    press(tab, "End")
    assert "for ever" in tab.locator("#check-3 li:visible").inner_text()


def test_a_loop_goes_round(visit, report):
    tab = visit(report)
    tab.locator("#check-4 summary").press("Enter")
    press(tab, "End")
    assert "in the loop" in shown(tab)
    assert "waiting for ever" in shown(tab)
    press(tab, "ArrowRight")
    assert "the loop begins" in shown(tab)


def test_a_narrow_dark_screen_without_scripts_shows_every_step(visit, report):
    screen = {"width": 360, "height": 640}
    tab = visit(report, java_script_enabled=False, color_scheme="dark", viewport=screen)
    tab.locator("#check-2 summary").press("Enter")
    assert tab.locator("li:visible").count() == tab.locator("#check-2 li").count() > 1
    assert not tab.locator("#filter").is_visible()
    assert tab.evaluate("document.documentElement.scrollWidth") == screen["width"]
    assert tab.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(20, 23, 28)"


def test_a_users_text_stays_text(visit, command, tmp_path):
    (tmp_path / "<b>.py").write_text(
        "from mmproof import U64, claim\n"
        "from mmproof.policies.readahead.ondemand import OnDemand\n"
        "class Mine(OnDemand):\n"
        "    def get_next_ra_size(self, current, maximum):\n"
        f"        raise ValueError({MARKUP!r} + '\\ud800')\n"
        f"@claim('readahead.mine', assumes={MARKUP!r}, source={MARKUP!r})\n"
        "def mine(policy: Mine, size: U64) -> bool:\n"
        f"    {MARKUP!r}\n"
        "    return policy.get_next_ra_size(size, 32) > 0\n"
    )
    options = ["--engine", "hypothesis", "--jobs", 1, "--json", "--html", "page.html"]
    claims = ["readahead.mine", "readahead.ramp-up-within-max"]
    run = command("check", "--with", "<b>.py", *claims, *options)
    assert run.exit_code == 1
    assert len(json.loads(run.stdout)["results"]) == 2
    tab = visit(tmp_path / "page.html")
    assert tab.locator("img").count() == 0
    assert tab.locator("script").count() == 1
    assert "onerror" not in tab.locator("script").text_content()
    mine = tab.locator(".check", has_text="readahead.mine")
    assert mine.text_content().count(MARKUP) == 4  # Promise, assumption, source and exception.
    assert "RULE CHANGED: it holds on readahead@2007" in tab.locator("#attention").inner_text()
