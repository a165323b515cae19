"""A trace in memory: one case of one claim on one policy."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mmproof.claims.language import Claim, Expected
from mmproof.claims.model import Action
from mmproof.policies.base import Policy

MAX_STEPS = 50_000
"""The most steps that a trace may take. For readahead, a step is a visit to one page."""


class Move(NamedTuple):
    """An action, and the steps that follow it by themselves while the model is busy."""

    action: Action
    pause_after: int | None = None
    """Stop after this many steps, so that the next move falls in the middle of this one."""


@dataclass(frozen=True)
class Trace:
    claim: Claim
    policy: type[Policy]
    arguments: tuple[Any, ...] = ()
    """For a function claim. The next three fields are for a claim about a model."""
    settings: Any = None
    moves: tuple[Move, ...] = ()
    loop: int | None = None
    """For a liveness claim: the moves from this index on repeat for ever."""
    expected: Expected = Expected.FAILS
    note: str = ""
