"""What the verdicts on the page's model rest on."""

import pytest

from mmproof.claims.catalog import built_in
from mmproof.claims.flags.harness import OnePageHarness
from mmproof.claims.flags.model import CONTINUING, OnePage, Settings
from mmproof.claims.flags.state import Deed
from mmproof.engines.graph import StateGraph
from mmproof.engines.job import Options
from mmproof.engines.z3.induction import Induction
from mmproof.engines.z3.search import Search
from mmproof.engines.z3.solver import Solver
from mmproof.engines.z3.system import System
from mmproof.engines.z3.unrolling import Unrolling
from mmproof.policies.flags.shared import Shared
from mmproof.traces.replay import Ending, replay


@pytest.fixture(scope="module")
def graph():
    return StateGraph(OnePage(Shared(), Settings()), OnePageHarness())


def test_size(graph):
    assert (len(graph.states), graph.crash) == (3565, None)


def test_every_state_can_go_on_without_new_work(graph):
    """Otherwise a deadlock would lie on no cycle, and progress would overlook it."""
    going_on = {step.before for step in graph.steps if step.action.name in (*CONTINUING, "wait")}
    assert going_on == set(graph.states)


def test_every_deed_of_the_shared_bit_is_reached_and_told(graph):
    examples = {step.events[0].deed: step for step in graph.steps}
    assert set(Deed) - set(examples) == {Deed.TEST_NULL_PAGE, Deed.MIGRATE}
    harness = OnePageHarness()
    assert all(harness.narrate(graph.model, step) for step in examples.values())


def test_the_cases_need_the_lemmas():
    induction = Induction(System(OnePage, Shared), (), Solver(Options(), Shared.name))
    for name in ("case-a", "case-b", "case-c", "case-d", "no-data-lost"):
        assert "not inductive" in induction.obstacle(built_in().claim(f"flags.{name}"))


def test_the_solver_finds_a_race_at_the_depth_that_exploration_does():
    """Runs this long go to the finite-domain solver: 15 steps are ruled out, and 16 replay."""
    search = Search(OnePage, Shared, Solver(Options(), Shared.name), OnePage.search_depth)
    trace, _ = search.find(Unrolling.failure, built_in().claim("flags.case-c-never"))
    assert len(trace.moves) == 16
    assert replay(trace).ending is Ending.FAILS
