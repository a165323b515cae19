"""How a scenario compared with the model."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from mmproof.kernel.recording import Observation, Scenario, Step


class Prediction(NamedTuple):
    """What a model says of one operation."""

    seen: Observation
    explain: Callable[[], Iterable[str]]
    """The policy's decisions in words, which are only needed for a mismatch."""


class Mismatch(NamedTuple):
    """The first step after which kernel and model differ."""

    scenario: Scenario
    step: int
    """Counted from 1."""
    predicted: Observation
    fields: tuple[str, ...]
    """Those that differ."""
    decisions: tuple[str, ...]

    @property
    def recorded(self) -> Step:
        return self.scenario.ops[self.step - 1]


class Conformance(NamedTuple):
    id: str
    policy: str
    mismatch: Mismatch | None
    source: str = ""
    """The file and the line that hold the scenario."""

    @property
    def is_warning(self) -> bool:
        return self.mismatch is not None and self.mismatch.scenario.timing_sensitive

    @property
    def is_failure(self) -> bool:
        return self.mismatch is not None and not self.is_warning
