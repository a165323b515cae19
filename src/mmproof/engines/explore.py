"""Exhaustive search of small instances: shortest counterexamples, and cycles for liveness."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import networkx

from mmproof.claims.language import Claim, Kind
from mmproof.claims.model import Action, AnyStep
from mmproof.engines.graph import StateGraph, TooLargeError
from mmproof.engines.job import Finding, Job, Verdict, refutation, vacuous
from mmproof.traces.judge import Judgement, judge
from mmproof.traces.replay import trace_of_run, waiting


class _Failure(NamedTuple):
    settings: Any
    actions: list[Action]
    loop: int | None = None


class _Survey(NamedTuple):
    """What one instance says about one claim."""

    failure: _Failure | None
    relevant: bool
    """Whether any step met the claim's assumptions."""


def check(job: Job) -> Iterator[Finding]:
    assert job.model is not None
    instances = job.harness.instances(job.policy, job.options.deep)
    try:
        graphs = [StateGraph(job.model(job.policy(), each), job.harness) for each in instances]
    except TooLargeError as error:
        yield from (Finding(claim, Verdict.UNKNOWN, str(error)) for claim in job.claims)
        return
    bounds = describe(graphs, job.harness.limits())
    for claim in job.claims:
        yield _check_claim(job, claim, graphs, bounds)


def describe(graphs: list[StateGraph], limits: str) -> str:
    """The bounds of a search in words: the size of the graphs and the settings that made them."""
    states = sum(len(graph.states) for graph in graphs)
    steps = sum(len(graph.steps) for graph in graphs)
    instances = " | ".join(
        ", ".join(f"{name}={value}" for name, value in graph.model.settings._asdict().items())
        for graph in graphs
    )
    return "; ".join(filter(None, (f"all {states:,} states, {steps:,} steps", instances, limits)))


def _check_claim(job: Job, claim: Claim, graphs: list[StateGraph], bounds: str) -> Finding:
    survey = _survey_safety if claim.kind is Kind.ALWAYS else _survey_liveness
    surveys = [survey(claim, graph) for graph in graphs]
    failures = [each.failure for each in surveys if each.failure is not None]
    failures += [_Failure(g.model.settings, g.crash) for g in graphs if g.crash is not None]
    if failures:
        shortest = min(failures, key=lambda failure: len(failure.actions))
        return refutation(trace_of_run(claim, job.policy, *shortest), bounds)
    if not any(each.relevant for each in surveys):
        return vacuous(claim, "in the explored instances")
    if claim.kind is Kind.EVENTUALLY and any(map(_has_dead_end, graphs)):
        # A run that just stops is on no cycle, so whatever waits there would be overlooked.
        reason = "a state has no next step; give the model an action for standing still"
        return Finding(claim, Verdict.UNKNOWN, reason)
    return Finding(claim, Verdict.BOUNDED, bounds)


def _failure_at(graph: StateGraph, step: AnyStep) -> _Failure:
    return _Failure(graph.model.settings, [*graph.run_to(step.before), step.action])


def _survey_safety(claim: Claim, graph: StateGraph) -> _Survey:
    relevant = False
    for step in graph.steps:
        judgement = judge(claim.function, graph.model.policy, step)
        if judgement is Judgement.BROKEN:
            return _Survey(_failure_at(graph, step), relevant=True)
        relevant |= judgement is Judgement.HOLDS
    return _Survey(None, relevant)


def _has_dead_end(graph: StateGraph) -> bool:
    return len({step.before for step in graph.steps}) < len(graph.states)


def _survey_liveness(claim: Claim, graph: StateGraph) -> _Survey:
    steps_by_waiter: dict[Any, list[AnyStep]] = defaultdict(list)
    for step in graph.steps:
        waiters = waiting(claim, graph.model, step)
        if waiters is None:
            return _Survey(_failure_at(graph, step), relevant=True)
        for waiter in sorted(waiters):
            steps_by_waiter[waiter].append(step)
    lassos = []
    for steps in steps_by_waiter.values():
        for cycle in _fair_cycles(claim, steps):
            stem = graph.run_to(cycle[0].before)
            actions = stem + [step.action for step in cycle]
            lassos.append(_Failure(graph.model.settings, actions, loop=len(stem)))
    shortest = min(lassos, key=lambda lasso: len(lasso.actions), default=None)
    # With no fair step at all there is no fair run, and so nothing for the claim to speak of.
    can_be_fair = all(any(map(recurs, graph.steps)) for recurs in claim.fair)
    return _Survey(shortest, relevant=bool(steps_by_waiter) and can_be_fair)


def _fair_cycles(claim: Claim, steps: list[AnyStep]) -> Iterator[list[AnyStep]]:
    """A cycle from each strongly connected component that can meet every fairness condition."""
    network: networkx.DiGraph[Any] = networkx.DiGraph()
    network.add_edges_from((step.before, step.after, {"step": step}) for step in reversed(steps))
    component_of = {
        state: number
        for number, states in enumerate(networkx.strongly_connected_components(network))
        for state in states
    }
    inner_steps: dict[int, list[AnyStep]] = defaultdict(list)
    for step in steps:
        if component_of[step.before] == component_of[step.after]:
            inner_steps[component_of[step.before]].append(step)
    for inner in inner_steps.values():
        required = [next(filter(recurs, inner), None) for recurs in claim.fair] or [inner[0]]
        if None not in required:
            yield _tour(network, list(dict.fromkeys(filter(None, required))))


def _tour(network: "networkx.DiGraph[Any]", required: list[AnyStep]) -> list[AnyStep]:
    """A cycle through the required steps, joined by shortest paths."""
    cycle = []
    for step, following in pairwise([*required, required[0]]):
        path = networkx.shortest_path(network, step.after, following.before)
        cycle += [step, *(network.edges[edge]["step"] for edge in pairwise(path))]
    return cycle
