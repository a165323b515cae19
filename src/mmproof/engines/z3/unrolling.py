"""The runs from the initial state, a step deeper each time, with their paths merged."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mmproof.claims.domains import settings_of
from mmproof.claims.language import Claim
from mmproof.claims.model import Action
from mmproof.engines.z3.arithmetic import equal
from mmproof.engines.z3.branching import Unsupported
from mmproof.engines.z3.inputs import solved_arguments
from mmproof.engines.z3.merging import merge, shape
from mmproof.engines.z3.outcomes import Outcomes
from mmproof.engines.z3.system import System
from mmproof.engines.z3.terms import FALSE, Term, all_of, any_of, constant, variable
from mmproof.traces.replay import trace_of_run
from mmproof.traces.trace import Trace


class _Level(NamedTuple):
    """All runs of one length, and the steps that can follow them."""

    reachable: Term
    state: Any
    transitions: dict[str, Outcomes]


class Unrolling:
    def __init__(self, system: System) -> None:
        self._system = system
        self._levels: list[_Level] = []

    def failure(self, claim: Claim, length: int) -> Term:
        """When a run of this length breaks the claim with its last step, or crashes."""
        if length == 0:
            return self._system.start.crashing
        return self._ending(
            length, lambda last: any_of(last.crashing, self._system.judge(claim, last).failing)
        )

    def witness(self, claim: Claim, length: int) -> Term:
        """When the last step of a run of this length meets the claim's assumptions."""
        return self._ending(length, lambda last: self._system.judge(claim, last).relevant)

    def _ending(self, length: int, wanted: Callable[[Outcomes], Term]) -> Term:
        if length == 0 or not self._system.start.returns:
            return FALSE
        level = self._level(length - 1)
        ends = (
            all_of(self._chosen(length - 1, name), wanted(transition))
            for name, transition in level.transitions.items()
        )
        return all_of(level.reachable, any_of(*ends))

    def _chosen(self, depth: int, name: str) -> Term:
        names = list(self._system.actions)
        return equal(variable(f"step{depth}", 0, len(names) - 1), constant(names.index(name)))

    def _level(self, depth: int) -> _Level:
        if depth >= len(self._levels):
            reachable, state = self._after(depth - 1) if depth else self._system.start.returns[0]
            transitions = self._system.transitions(state, f"step{depth}")
            self._levels.append(_Level(reachable, state, transitions))
        return self._levels[depth]

    def _after(self, depth: int) -> tuple[Term, Any]:
        """When a run gets past a level, and the state that it is in then."""
        reachable, merged, transitions = self._level(depth)
        ways = []
        for name, transition in transitions.items():
            for condition, step in transition.returns:
                if shape(step.after) != shape(merged):
                    raise Unsupported(f"{name} changes the shape of the state")
                ways.append(all_of(self._chosen(depth, name), condition))
                merged = merge(ways[-1], step.after, merged)
        return all_of(reachable, any_of(*ways)), merged

    def trace(self, claim: Claim, length: int, values: Mapping[str, int]) -> Trace:
        model, actions = type(self._system.model), self._system.actions
        settings = model.settings_type(*solved_arguments(settings_of(model), "setting", values))
        names = [list(actions)[values.get(f"step{depth}", 0)] for depth in range(length)]
        run = [
            Action(name, solved_arguments(actions[name], f"step{depth}.{name}", values))
            for depth, name in enumerate(names)
        ]
        return trace_of_run(claim, type(self._system.policy), settings, run)
