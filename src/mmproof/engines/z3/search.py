"""Bounded search from the initial state: the only way in which the solver refutes a step claim."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from mmproof.claims.language import Claim
from mmproof.claims.model import AnyModel
from mmproof.engines.z3.solver import Solver, Status
from mmproof.engines.z3.system import System
from mmproof.engines.z3.terms import Term
from mmproof.engines.z3.unrolling import Unrolling
from mmproof.policies.base import Policy
from mmproof.traces.trace import Trace

Goal = Callable[[Unrolling, Claim, int], Term]


class Found(NamedTuple):
    trace: Trace | None
    extent: str
    """The runs among which it was found, or else those that have been ruled out."""


class Search:
    def __init__(
        self, model: type[AnyModel], policy: type[Policy], solver: Solver, depth: int
    ) -> None:
        self._solver, self._depth = solver, depth
        self._unrolling = cache(
            lambda small: Unrolling(System(model, policy, exact=True, small=small))
        )

    def find(
        self, goal: Goal, claim: Claim, goes_on: Callable[[bool, int], bool] | None = None
    ) -> Found:
        """`goes_on` says whether to try runs with small or with any values, of some length."""
        ruled_out = {True: -1, False: -1}
        given_up = {True: 0, False: 0}
        for small, length in self._schedule():
            if given_up[small] == 2 or self._solver.is_out_of_time():
                continue
            if goes_on and not goes_on(small, length):
                continue
            unrolling = self._unrolling(small)
            label = f"{claim.id} {goal.__name__} in {length}{' small' * small}"
            answer = self._solver.search(goal(unrolling, claim, length), label, tries=1)
            if answer.status is Status.SAT:
                return Found(unrolling.trace(claim, length, answer.values), _runs("of", length))
            given_up[small] += answer.status is Status.UNKNOWN
            if not given_up[small] and ruled_out[small] == length - 1:
                ruled_out[small] = length
        extent = _runs("of up to", max(ruled_out[False], 0))
        if ruled_out[True] > ruled_out[False]:
            extent += f", nor in simple ones of up to {ruled_out[True]}"
        return Found(None, extent)

    def _schedule(self) -> Iterator[tuple[bool, int]]:
        """Small values first. One step with any values is cheap, and finds most overflows."""
        yield from ((small, length) for small in (True, False) for length in (0, 1))
        yield from ((small, n) for small in (True, False) for n in range(2, self._depth + 1))


def _runs(relation: str, length: int) -> str:
    return f"runs {relation} {length} step{'s' * (length != 1)}"
