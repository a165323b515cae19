import json
import re

import pytest
from typer.testing import CliRunner

from mmproof.cli.app import app
from mmproof.errors import InputError

RULE, PROMISE = "readahead.first-size-table", "readahead.bounded-by-max"
FILE = """\
from mmproof import claim
from mmproof.policies.readahead.ondemand import OnDemand

{claims}

class Mine(OnDemand):
    def get_init_ra_size(self, size, maximum):
        return {first}
"""
OWN = """\
@claim("readahead.mine"{role})
def mine(policy: OnDemand) -> bool:
    return policy.get_init_ra_size(1, 32) > 0
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(first, *words, claims="", more="", command=("check", "--engine", "hypothesis")):
        (tmp_path / "mine.py").write_text(FILE.format(first=first, claims=claims) + more)
        words = [*command, "--with", "mine.py", *words]
        return CliRunner().invoke(app, words, catch_exceptions=False)

    return run


@pytest.mark.slow
def test_a_changed_rule_is_no_broken_promise_and_the_line_that_is_shown_accepts_it(run):
    changed = run("maximum", RULE, PROMISE)
    assert changed.exit_code == 1
    assert changed.stdout.endswith("No promise broken; 1 rule changed.\n")
    assert changed.stdout.index(PROMISE) < changed.stdout.index(RULE)
    line = re.search(r"^    breaks = \(.*?\)\n", changed.stdout, re.M | re.S)[0]
    meant = run("maximum", RULE, PROMISE, more=line)
    assert meant.exit_code == 0
    assert meant.stdout.endswith("No promise broken; 1 rule changed on purpose.\n")


def test_promises_leaves_the_rules_out(run):
    result = run("maximum", RULE, PROMISE, "--promises", "--json")
    assert result.exit_code == 0
    rows = json.loads(result.stdout)["results"]
    assert [(row["claim"], row["role"]) for row in rows] == [(PROMISE, "promise")]
    with pytest.raises(InputError, match="all the selected claims are rules"):
        run("maximum", RULE, "--promises")


def test_a_broken_promise_leads_with_its_run_and_is_not_offered_for_breaks(run):
    result = run("2 * maximum", RULE, PROMISE)
    story, _, rest = result.stdout.partition("the promise breaks here")
    assert story.startswith("A promise is broken.") and PROMISE in story and "read(" in story
    assert rest.endswith("1 promise BROKEN; 1 rule changed.\n")
    assert f'"{RULE}",' in rest and f'"{PROMISE}",' not in rest


def test_a_promise_that_is_given_up_is_not_passed_over(run):
    result = run("2 * maximum", PROMISE, more=f"    breaks = ({PROMISE!r},)\n")
    assert result.exit_code == 0
    assert result.stdout.endswith("\n1 promise broken on purpose.\n")


@pytest.mark.parametrize(("given", "role"), [("", "promise"), (', role="rule"', "rule")])
def test_a_users_claim_is_a_promise_unless_it_says_otherwise(run, given, role):
    claims = OWN.format(role=given)
    result = run("maximum", "readahead.mine", "--json", claims=claims, command=["list"])
    assert [row["role"] for row in json.loads(result.stdout)["claims"]] == [role]


def test_an_unknown_role_is_refused_with_its_line(run):
    with pytest.raises(InputError, match=r'mine.py:4: .*"promise" or "rule"'):
        run("maximum", claims=OWN.format(role=', role="law"'))
