"""How the engines' verdicts add up."""

from dataclasses import replace

import pytest

from mmproof.claims.catalog import built_in
from mmproof.engines.job import Engine, Fault, Finding, Result, Verdict
from mmproof.engines.results import combine, exit_status
from mmproof.traces.trace import Trace

POLICY = built_in().policy("readahead@2007")
HOLDS = built_in().claim("readahead.ramp-up-never-shrinks")
FAILS = replace(HOLDS, fails_on=(POLICY,))


def results_of(claim, words):
    """A result for each word, a verdict or a fault, from the engines in turn."""
    findings = [
        Finding(claim, Verdict.UNKNOWN, "", fault=Fault(word))
        if word in list(Fault)
        else Finding(claim, Verdict(word), "")
        for word in words.split()
    ]
    return [Result(engine, POLICY, each, 0) for engine, each in zip(Engine, findings, strict=False)]


def outcome_of(claim, words, all_engines=True):
    (outcome,) = combine([(claim, POLICY)], results_of(claim, words), all_engines)
    return outcome


@pytest.mark.parametrize(
    ("claim", "words", "status", "plain", "strict"),
    [
        (HOLDS, "proved tested bounded", "holds", 0, 0),
        (HOLDS, "proved skipped", "holds", 0, 3),
        (HOLDS, "skipped", "skipped", 0, 3),
        (HOLDS, "unknown tested", "unknown", 3, 3),
        (HOLDS, "proved unknown", "unknown", 3, 3),
        (HOLDS, "", "unknown", 3, 3),
        (HOLDS, "unknown refuted bounded skipped", "broken", 1, 1),
        (HOLDS, "vacuous refuted", "broken", 1, 1),
        (HOLDS, "proved refuted", "contradiction", 1, 1),
        (HOLDS, "vacuous vacuous", "vacuous", 2, 2),
        (HOLDS, "proved vacuous", "unknown", 3, 3),
        (HOLDS, "proved drift", "drift", 1, 1),
        (FAILS, "refuted tested bounded", "fails", 0, 0),
        (FAILS, "refuted unknown", "unknown", 3, 3),
        (FAILS, "refuted drift", "drift", 1, 1),
        (FAILS, "tested bounded", "unbroken", 1, 1),
        (FAILS, "tested skipped", "missed", 0, 3),
        (FAILS, "unknown tested", "unknown", 3, 3),
        (FAILS, "proved unknown", "unbroken", 1, 1),
        (FAILS, "proved refuted", "contradiction", 1, 1),
    ],
)
def test_verdicts_add_up(claim, words, status, plain, strict):
    outcome = outcome_of(claim, words)
    assert (outcome.status, outcome.exit(False), outcome.exit(True)) == (status, plain, strict)


def test_with_chosen_engines_a_miss_is_no_error_but_a_proof_is():
    assert outcome_of(FAILS, "bounded", all_engines=False).exit(strict=True) == 0
    assert outcome_of(FAILS, "proved", all_engines=False).exit(strict=False) == 1


def test_claims_that_the_chosen_engines_cannot_check_are_left_out():
    selected = [(HOLDS, POLICY), (FAILS, POLICY)]
    outcomes = combine(selected, results_of(FAILS, "refuted"), all_engines=False)
    assert [outcome.claim for outcome in outcomes] == [FAILS]


def test_the_gravest_outcome_sets_the_exit_status():
    outcomes = [outcome_of(HOLDS, word) for word in ("proved", "unknown", "refuted", "vacuous")]
    assert [exit_status(outcomes[:count], False) for count in (1, 2, 3, 4)] == [0, 3, 1, 2]


def test_the_smallest_counterexample_is_kept():
    traces = [Trace(HOLDS, POLICY, arguments) for arguments in ((500, 9000), (1, 2), (30, 40))]
    results = [
        Result(engine, POLICY, Finding(HOLDS, Verdict.REFUTED, "", trace), 0)
        for engine, trace in zip(Engine, traces, strict=False)
    ]
    (outcome,) = combine([(HOLDS, POLICY)], results, all_engines=True)
    assert outcome.counterexample.arguments == (1, 2)
    assert outcome.has_unexpected_counterexample
