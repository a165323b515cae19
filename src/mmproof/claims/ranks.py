"""Liveness at any size: follow one waiter, and show that its rank falls.

Nobody writes the obligation. It is made from the very function that picks the claim's waiters, so
a rank cannot prove any other claim.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from mmproof.claims.language import Claim
from mmproof.claims.model import AnyModel, AnyStep

Waits = Callable[[Any, AnyStep], bool]
Waiters = Callable[[Any, AnyStep], tuple[Any, ...]]


@dataclass(frozen=True, eq=False)
class Tracker:
    """One waiter among any number, as a model that the solver can run."""

    model: type[AnyModel]
    follow: Callable[[AnyStep], Mapping[Any, AnyStep]]
    """A step of the whole model, as the tracker's step for each that might wait."""
    premise: Claim
    """An `always` claim on the whole model: the tracker can take the steps that `follow` gives."""
    fair: Callable[[AnyStep], bool]
    """The steps that must lower a rank. It says the same of a step and of each waiter's."""
    ranks: tuple[Callable[[Any], tuple[int, ...]], ...]
    """Functions of the tracker's state. Any one may do, and none is taken on trust."""
    _made: dict[Waiters, Waits] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        # The premise is checked on small instances only, so beyond them it is trusted.
        parts = (self.model, self.follow, self.premise.function, self.fair)
        if not all(each.__module__.startswith("mmproof.") for each in parts):
            raise TypeError("only mmproof's own models can have a tracker")

    def each(self, waits: Waits) -> Waiters:
        """The function of an `eventually` claim, given one that says if the tracked one waits."""

        @wraps(waits)
        def waiters(policy: Any, step: AnyStep) -> tuple[Any, ...]:
            return tuple(waiter for waiter, own in self.follow(step).items() if waits(policy, own))

        self._made[waiters] = waits
        return waiters

    def waits_in(self, claim: Claim) -> Waits | None:
        """What `each` made the claim's function of, if it did."""
        return self._made.get(claim.function)
