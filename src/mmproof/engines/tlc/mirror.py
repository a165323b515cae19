"""The Python model's state graph in the terms of its TLA+ module, and the way back."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from mmproof.claims.language import Claim, Kind
from mmproof.claims.model import AnyModel, AnyStep
from mmproof.claims.specification import Specification
from mmproof.engines.graph import StateGraph
from mmproof.engines.tlc.output import Graph, Violation
from mmproof.engines.tlc.values import spell_state
from mmproof.traces.judge import Judgement, judge
from mmproof.traces.replay import trace_of_run, waiting
from mmproof.traces.trace import Trace


class DriftError(Exception):
    """The module and the model are not the same system."""


class _Place(NamedTuple):
    """A state of the Python model, and the steps from it, each with the TLA+ state it leads to."""

    model: AnyModel
    state: Any
    exits: list[tuple[AnyStep, str]]

    def steps_to(self, other: "_Place") -> list[AnyStep]:
        return [step for step, _ in self.exits if step.after == other.state]


class Mirror:
    """One Python state may be several TLA+ states, as variables may record the last step."""

    def __init__(self, specification: Specification, graphs: list[StateGraph]) -> None:
        self._variables = specification.variables
        self._places: dict[str, _Place] = {}
        initial = {self._add(graph) for graph in graphs if graph.states}
        edges = {(at, to) for at, place in self._places.items() for _, to in place.exits}
        self.graph = Graph(initial, set(self._places), edges)

    def _add(self, graph: StateGraph) -> str:
        """Enter the states of one graph, and return the initial one."""
        places = {state: _Place(graph.model, state, []) for state in graph.states}
        labels: dict[tuple[Any, tuple[Any, ...]], str] = {}
        for step in graph.steps:
            arrival = step.after, step.events
            if (label := labels.get(arrival)) is None:
                label = labels[arrival] = self._label(places[step.after], step.events)
            places[step.before].exits.append((step, label))
        return self._label(places[graph.states[0]], ())

    def _label(self, place: _Place, events: tuple[Any, ...]) -> str:
        label = spell_state(self._variables(place.model.settings, place.state, events))
        if self._places.setdefault(label, place) is not place:
            raise DriftError(f"two states of the Python model are one in TLA+: {label}")
        return label

    def compare(self, theirs: Graph) -> None:
        """Raise unless TLC's graph is this one."""
        ours = self.graph
        for owner, one, other in (("the Python model", ours, theirs), ("TLC", theirs, ours)):
            if extra := one.initial - other.initial:
                raise DriftError(f"only {owner} has the initial state {min(extra)}")
        for owner, one, other in (("the Python model", ours, theirs), ("TLC", theirs, ours)):
            # A step from a shared state is where the two part; other differences follow from it.
            if steps := [edge for edge in one.edges - other.edges if edge[0] in other.states]:
                before, after = min(steps, key=lambda edge: (len(edge[0]), edge))
                raise DriftError(f"only {owner} has the step from {before} to {after}")
        if ours != theirs:
            raise DriftError(f"only one side has the state {min(ours.states ^ theirs.states)}")

    def traces(self, claim: Claim, violation: Violation) -> Iterator[Trace]:
        """Runs of the model that TLC's counterexample may stand for. Replay has the last word."""
        states, loop = violation.states, violation.loop
        if states[0] not in self.graph.initial:
            raise DriftError(f"TLC's counterexample starts elsewhere, at {states[0]}")
        model = self._places[states[0]].model
        actions = [self._step(claim, *edge).action for edge in pairwise(states)]
        policy = type(model.policy)
        if claim.kind is Kind.ALWAYS:
            yield trace_of_run(claim, policy, model.settings, actions)
        elif loop is not None:
            for cycle in _cycles(claim, [self._places[state] for state in states[loop:]]):
                run = [*actions[:loop], *(step.action for step in cycle)]
                yield trace_of_run(claim, policy, model.settings, run, loop)

    def _step(self, claim: Claim, before: str, after: str) -> AnyStep:
        """One of the steps behind an edge: if possible, one that breaks the claim."""
        place = self._places[before]
        steps = [step for step, label in place.exits if label == after]
        if not steps:
            raise DriftError(f"only TLC has the step from {before} to {after}")
        if claim.kind is Kind.ALWAYS:
            for step in steps:
                if judge(claim.function, place.model.policy, step) is Judgement.BROKEN:
                    return step
        return steps[0]


def _cycles(claim: Claim, ring: list[_Place]) -> Iterator[list[AnyStep]]:
    """For each waiter, a way round the ring that keeps it waiting and is as fair as can be.

    TLC names states and not actions, and takes a step that changes nothing for stuttering. So the
    ring is gone round once for each fairness condition, by the steps and self-loops that meet it.
    """
    model = ring[0].model
    waits: dict[Any, set[AnyStep]] = defaultdict(set)
    for step in (step for place in ring for step, _ in place.exits):
        for waiter in waiting(claim, model, step) or ():
            waits[waiter].add(step)
    for waiter in sorted(waits):
        laps = [_lap(ring, waits[waiter], recurs) for recurs in claim.fair or (lambda step: True,)]
        if all(laps):
            yield [step for lap in dict.fromkeys(laps) for step in lap]


def _lap(
    ring: list[_Place], allowed: set[AnyStep], recurs: Callable[[AnyStep], bool]
) -> tuple[AnyStep, ...]:
    """Once round by allowed steps, or no steps if there is no way."""
    lap: list[AnyStep] = []
    for here, there in pairwise([*ring, ring[0]]):
        onward = [step for step in here.steps_to(there) if step in allowed]
        if not onward:
            return ()
        step = next(filter(recurs, onward), onward[0])
        if not any(map(recurs, [*lap, step])):
            lap += [each for each in here.steps_to(here) if each in allowed and recurs(each)][:1]
        lap.append(step)
    return tuple(lap)
