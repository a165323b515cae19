"""The proof that no page is pinned must not outlive a change that pins one."""

from dataclasses import replace
from functools import wraps

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.language import Rank, always, eventually
from mmproof.claims.rescue.decisions import first_scan_protects, progress_renews_protection
from mmproof.claims.rescue.harness import ReclaimingHarness
from mmproof.claims.rescue.models import Layouts, Reclaiming, Settings, has_normal_form
from mmproof.claims.rescue.one_page import is_listed
from mmproof.claims.rescue.pinning import ONE_PAGE, no_page_pinned, no_page_pinned_ever, reclaims
from mmproof.engines.job import Engine, Job, Verdict
from mmproof.engines.plan import can_check, run
from mmproof.machine.rescuer import Rescuer
from mmproof.policies.rescue.budget import Budget
from mmproof.policies.rescue.posted import Rescue
from mmproof.policies.rescue.repaired import Repaired

HEADER = """\
from mmproof.policies.rescue.interface import Decision
from mmproof.policies.rescue.repaired import Repaired
class Edited(Repaired):
    name = "rescue@edited"
"""
DECIDE = "def decide(self, picked, stamp, progress): return "


@pytest.fixture(autouse=True)
def one_small_instance(monkeypatch):
    monkeypatch.setattr(ReclaimingHarness, "instances", lambda *_, **__: [Settings(4, 3)])


@pytest.fixture
def edited(tmp_path, monkeypatch):
    """The repair with a method replaced, in a real file, since the solver reads its source."""

    def load(method):
        (tmp_path / f"edited_{tmp_path.name}.py").write_text(f"{HEADER}    {method}\n")
        monkeypatch.syspath_prepend(tmp_path)
        return __import__(f"edited_{tmp_path.name}").Edited

    return load


def solve(policy, claim=no_page_pinned):
    (finding,) = run(Job(Engine.Z3, policy, (claim,), built_in()))
    return finding


@pytest.mark.parametrize(
    ("policy", "claim", "rank"),
    [
        (Repaired, no_page_pinned, "stamp differs"),
        (Budget, no_page_pinned, "saves that are left"),
        (Budget, no_page_pinned_ever, "saves that are left"),
    ],
)
def test_a_repair_is_proved_with_its_premise_in_sight(policy, claim, rank):
    finding = solve(policy, claim)
    assert finding.verdict is Verdict.PROVED
    assert rank in finding.bounds
    assert claim.by.premise.promise in finding.bounds


def test_a_read_raises_the_rank_of_the_stamp():
    finding = solve(Repaired, no_page_pinned_ever)
    assert finding.verdict is Verdict.UNKNOWN
    assert "stamp_is_spent: not inductive over read" in finding.bounds


def test_the_solver_is_not_asked_where_the_claim_should_fail():
    assert can_check(Engine.Z3, no_page_pinned, Repaired, built_in())
    assert not can_check(Engine.Z3, no_page_pinned, Rescue, built_in())
    assert solve(Rescue).verdict is Verdict.UNKNOWN


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (DECIDE + "Decision(picked and stamp != progress, stamp)", "no rank falls"),
        (
            DECIDE + "Decision(picked and (stamp != progress or stamp == 9999), progress)",
            "no rank falls",
        ),
        ("def survey(self, chunk): return chunk[99]", "list-moves-in-order fails"),
        ("def survey(self, chunk): return {}", "a dict"),
    ],
    ids=["no stamp", "pins beyond the instances", "raises", "unchecked"],
)
def test_a_faulty_policy_is_not_proved(edited, method, reason):
    finding = solve(edited(method))
    assert finding.verdict is Verdict.UNKNOWN
    assert reason in finding.bounds


def test_no_heuristic_can_pin(edited):
    greedy = edited("def rescue_ra_pages(self, batch, cache): return batch")
    assert solve(greedy).verdict is Verdict.PROVED


def test_a_machine_that_breaks_the_premise_is_not_proved(monkeypatch):
    monkeypatch.setattr(Rescuer, "_decide", lambda self, page, picked: picked)
    finding = solve(Repaired)
    assert finding.verdict is Verdict.UNKNOWN
    assert "list-moves-in-order fails" in finding.bounds


def unless_read(policy: Rescue, step):
    """False of the stamp, though no explored instance shows it."""
    read = step.action.arguments[::-1] if step.action.name == "read" else None
    stay = set(step.before.zone.inactive) & set(step.after.zone.inactive)
    return tuple(stay - {read})


@pytest.mark.parametrize(
    "function",
    [unless_read, wraps(no_page_pinned.function)(lambda *given: unless_read(*given))],
    ids=["borrowed", "disguised"],
)
def test_a_rank_does_not_prove_another_claim(function):
    finding = solve(Repaired, replace(no_page_pinned, function=function))
    assert finding.verdict is Verdict.UNKNOWN
    assert "not written for this claim" in finding.bounds


def test_a_rank_needs_its_fairness():
    unfair = eventually("rescue.unfair", Reclaiming, by=ONE_PAGE)(ONE_PAGE.each(is_listed))
    assert "fairness" in solve(Budget, unfair).bounds


def test_obligations_that_are_written_out_prove_nothing():
    premise = always("rescue.nothing", Reclaiming)(lambda policy, step: True)
    rank = Rank((first_scan_protects,), premise)
    claim = eventually("rescue.mine", Reclaiming, (reclaims,), rank)(unless_read)
    assert solve(Repaired, claim).verdict is Verdict.UNKNOWN


def test_a_user_cannot_say_how_steps_are_followed():
    with pytest.raises(TypeError, match="own models"):
        replace(ONE_PAGE, follow=lambda step: {})


def test_stamps_that_count_keep_their_values(edited):
    counting = edited(DECIDE + "Decision(picked and progress - stamp < 3, stamp)")
    assert has_normal_form(Repaired)
    assert not has_normal_form(counting)
    assert not has_normal_form(Budget)


@pytest.mark.parametrize(
    ("answer", "claim"),
    [
        ("Decision(False, stamp)", first_scan_protects),
        ("Decision(picked and stamp != 7, 7)", progress_renews_protection),
    ],
    ids=["never", "once"],
)
def test_saving_less_is_no_repair(edited, answer, claim):
    assert solve(edited(DECIDE + answer), claim).verdict is Verdict.REFUTED


def test_a_malformed_rank_is_refused():
    with pytest.raises(ValueError, match="obligations"):
        Rank((), no_page_pinned.by.premise)
    with pytest.raises(ValueError, match="another model"):
        eventually("rescue.other", Layouts, by=no_page_pinned.by)
