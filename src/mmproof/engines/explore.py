"""Exhaustive search of small instances: shortest counterexamples, and cycles for liveness."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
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
    yield from check_graphs(job, graphs)


def check_graphs(job: Job, graphs: list[StateGraph]) -> Iterator[Finding]:
    """For a caller that has the graphs of the job's instances already."""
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
    if claim.kind is Kind.EVENTUALLY and any(map(_has_dead_end, graphs)):
        # A run that just stops is on no cycle, so whatever waits there would be overlooked.
        reason = "a state has no next step; give the model an action for standing still"
        return Finding(claim, Verdict.UNKNOWN, reason)
    if not any(each.relevant for each in surveys):
        return vacuous(claim, "in the explored instances")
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
    return len({source for source, _ in graph.edges}) < len(graph.states)


def _survey_liveness(claim: Claim, graph: StateGraph) -> _Survey:
    """From here on, a step is named by its place in `graph.steps`."""
    waits: dict[Any, list[int]] = defaultdict(list)
    for place, step in enumerate(graph.steps):
        waiters = waiting(claim, graph.model, step)
        if waiters is None:
            return _Survey(_failure_at(graph, step), relevant=True)
        for waiter in sorted(waiters):
            waits[waiter].append(place)
    lassos = [lasso for places in waits.values() for lasso in _Part(graph, places).lassos(claim)]
    if lassos:
        return _Survey(min(lassos, key=lambda lasso: len(lasso.actions)), relevant=True)
    # Unless some fair run has a wait in it, the claim holds only because no run is fair.
    waited = {graph.edges[place][1] for places in waits.values() for place in places}
    return _Survey(None, _Part(graph, range(len(graph.steps))).has_fair_run(claim, waited))


class _Part:
    """The graph that some of the steps make."""

    def __init__(self, graph: StateGraph, places: Sequence[int]) -> None:
        self._graph, self._places = graph, places
        # Of several steps between two states, the earliest stands for all in a path.
        self._place_of = {graph.edges[place]: place for place in reversed(places)}
        self._network: networkx.DiGraph[int] = networkx.DiGraph()
        self._network.add_edges_from(self._place_of)

    def lassos(self, claim: Claim) -> Iterator[_Failure]:
        """A shortest run to each component that can be fair, and a fair cycle in it."""
        graph = self._graph
        for required in self._fair_components(claim):
            cycle = [graph.steps[place] for place in self._tour(required)]
            stem = graph.run_to(cycle[0].before)
            yield _Failure(graph.model.settings, stem + [step.action for step in cycle], len(stem))

    def has_fair_run(self, claim: Claim, starts: set[int]) -> bool:
        recurring = {self._graph.edges[places[0]][0] for places in self._fair_components(claim)}
        layers = networkx.bfs_layers(self._network, sorted(starts))
        return any(not recurring.isdisjoint(layer) for layer in layers)

    def _fair_components(self, claim: Claim) -> Iterator[list[int]]:
        """For each strongly connected component that can be fair, steps that make it so."""
        components = networkx.strongly_connected_components(self._network)
        component_of = {state: number for number, each in enumerate(components) for state in each}
        inner_steps: dict[int, list[int]] = defaultdict(list)
        for place in self._places:
            source, target = self._graph.edges[place]
            if component_of[source] == component_of[target]:
                inner_steps[component_of[source]].append(place)
        steps = self._graph.steps
        for inner in inner_steps.values():
            found = [next((it for it in inner if recurs(steps[it])), None) for recurs in claim.fair]
            if None not in found:
                yield sorted({place for place in found if place is not None}) or inner[:1]

    def _tour(self, required: list[int]) -> Iterator[int]:
        """A cycle through the required steps, joined by shortest paths."""
        edges = self._graph.edges
        for place, following in pairwise([*required, required[0]]):
            path = networkx.shortest_path(self._network, edges[place][1], edges[following][0])
            yield from (place, *(self._place_of[edge] for edge in pairwise(path)))
