"""Holding a model's predictions to a recording."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from mmproof.errors import InputError
from mmproof.kernel.format import read_recording
from mmproof.kernel.models import Models
from mmproof.kernel.outcome import Conformance, Mismatch, Prediction
from mmproof.kernel.predict import predict
from mmproof.kernel.recording import COUNTERS, Observation, Scenario, pages_of


def conform_file(path: Path, models: Models) -> Iterator[Conformance]:
    for line, scenario in read_recording(path):
        try:
            outcome = conform(scenario, models)
        except InputError as error:
            raise InputError(f"{path}:{line}: {error}") from None
        yield outcome._replace(source=f"{path}:{line}")


def conform(scenario: Scenario, models: Models) -> Conformance:
    mismatch = first_mismatch(scenario, predict(scenario, *models.of(scenario)))
    return Conformance(scenario.id, models.name_for(scenario), mismatch)


def first_mismatch(scenario: Scenario, predictions: Iterable[Prediction]) -> Mismatch | None:
    steps = zip(scenario.ops, predictions, strict=True)
    for step, (recorded, (predicted, explain)) in enumerate(steps, start=1):
        if fields := _differing(recorded, predicted):
            return Mismatch(scenario, step, predicted, fields, tuple(explain()))
    return None


def _differing(recorded: Observation, predicted: Observation) -> tuple[str, ...]:
    """Whatever was recorded must be predicted. A counter that was not recorded is free."""
    counters = tuple(
        name for name in COUNTERS if getattr(recorded, name) not in (None, getattr(predicted, name))
    )
    if pages_of(recorded.resident) == pages_of(predicted.resident):
        return counters
    return ("resident", *counters)
