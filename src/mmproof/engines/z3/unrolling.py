"""Bounded search: runs from the initial state, a step deeper each time, with their paths merged."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mmproof.claims.domains import settings_of
from mmproof.claims.language import Claim
from mmproof.claims.model import Action
from mmproof.engines.z3.arithmetic import equal
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.inputs import solved_arguments, with_small_values
from mmproof.engines.z3.merging import merge, shape
from mmproof.engines.z3.outcomes import Outcomes
from mmproof.engines.z3.solver import Answer, Solver, Status
from mmproof.engines.z3.system import System
from mmproof.engines.z3.terms import Term, all_of, any_of, constant, variable
from mmproof.traces.replay import trace_of_run
from mmproof.traces.trace import Trace


class Search(NamedTuple):
    trace: Trace | None
    depth: int
    """The length of the trace, or else of the runs that have been ruled out."""


class _Level(NamedTuple):
    """All runs of one length, and the steps that can follow them."""

    reachable: Term
    state: Any
    transitions: dict[str, Outcomes]


class Unrolling:
    def __init__(self, system: System, solver: Solver, depth: int) -> None:
        self._system, self._solver, self._depth = system, solver, depth
        self._levels: list[_Level] = []

    def counterexample(self, claim: Claim) -> Search:
        crash = self._solver.ask(self._system.start.crashing, f"{claim.id} failure in 0")
        if crash.status is Status.SAT:
            return Search(self._trace(claim, crash.values, 0), 0)
        return self._search(
            claim,
            "failure",
            lambda each: any_of(each.crashing, self._system.judge(claim, each).failing),
        )

    def witness(self, claim: Claim) -> Search:
        """A run whose last step meets the claim's assumptions."""
        return self._search(claim, "witness", lambda each: self._system.judge(claim, each).relevant)

    def _search(self, claim: Claim, goal: str, wanted: Callable[[Outcomes], Term]) -> Search:
        ruled_out = 0
        for depth in range(self._depth if self._system.start.returns else 0):
            level = self._level(depth)
            ends = (
                all_of(self._chosen(depth, name), wanted(transition))
                for name, transition in level.transitions.items()
            )
            formula = all_of(level.reachable, any_of(*ends))
            answer = self._solve(formula, f"{claim.id} {goal} in {depth + 1}", goal == "failure")
            if answer.status is Status.SAT:
                return Search(self._trace(claim, answer.values, depth + 1), depth + 1)
            if answer.status is Status.UNKNOWN and ruled_out < depth:
                break
            ruled_out += answer.status is Status.UNSAT and ruled_out == depth
        return Search(None, ruled_out)

    def _solve(self, formula: Term, label: str, prefer_small: bool) -> Answer:
        answer = self._solver.ask(formula, label, rounds=1)
        if answer.status is Status.UNKNOWN or (answer.status is Status.SAT and prefer_small):
            small = self._solver.ask(with_small_values(formula), f"{label} small", rounds=1)
            if small.status is Status.SAT:
                return small
        return answer

    def _chosen(self, depth: int, name: str) -> Term:
        names = list(self._system.actions)
        return equal(variable(f"step{depth}", 0, len(names) - 1), constant(names.index(name)))

    def _level(self, depth: int) -> _Level:
        if depth == len(self._levels):
            reachable, state = self._after(depth - 1) if depth else self._system.start.returns[0]
            transitions = self._system.transitions(state, f"step{depth}")
            self._levels.append(_Level(reachable, state, transitions))
        return self._levels[depth]

    def _after(self, depth: int) -> tuple[Term, Any]:
        """When a run gets past a level, and the state that it is in then."""
        reachable, merged, transitions = self._levels[depth]
        ways = []
        for name, transition in transitions.items():
            for condition, step in transition.returns:
                if shape(step.after) != shape(merged):
                    raise Unsupported(f"{name} changes the shape of the state")
                ways.append(all_of(self._chosen(depth, name), condition))
                merged = merge(ways[-1], step.after, merged)
        return all_of(reachable, any_of(*ways)), merged

    def _trace(self, claim: Claim, values: Mapping[str, int], length: int) -> Trace:
        model, actions = type(self._system.model), self._system.actions
        settings = model.settings_type(*solved_arguments(settings_of(model), "setting", values))
        names = [list(actions)[values.get(f"step{depth}", 0)] for depth in range(length)]
        run = [
            Action(name, solved_arguments(actions[name], f"step{depth}.{name}", values))
            for depth, name in enumerate(names)
        ]
        return trace_of_run(claim, type(self._system.policy), settings, run)
